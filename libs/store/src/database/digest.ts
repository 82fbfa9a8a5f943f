import { hash } from 'node:crypto';

/** The first 128 bits of SHA-256, in a form that a `uuid` column takes: a small key for text of any length. */
export const digest = (text: string): string => hash('sha256', text, 'hex').slice(0, 32);
