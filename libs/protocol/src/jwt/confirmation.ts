import { hash } from 'node:crypto';
import { extend } from '../json/extend.ts';
import { isJsonObject, type JsonObject } from '../json/parse.ts';
import type { Jwt } from './decode.ts';

/** A key that a token is bound to or that a request has proved: a DPoP key's thumbprint, or a certificate's. */
export interface BoundKey {
  readonly jkt?: string;
  readonly x5t?: string;
}

export interface CnfClaim {
  readonly jkt?: string;
  readonly 'x5t#S256'?: string;
}

export function confirmedKey({ claims: { cnf } }: Pick<Jwt, 'claims'>): BoundKey {
  const { jkt, 'x5t#S256': x5t } = isJsonObject(cnf) ? cnf : ({} as JsonObject);
  return extend(typeof jkt === 'string' ? { jkt } : {}, typeof x5t === 'string' ? { x5t } : {});
}

export const isBound = ({ jkt, x5t }: BoundKey): boolean => Boolean(jkt || x5t);

/** Whether `confirmed` names a key, and each that it names is among those `proven`. */
export function isProven({ jkt, x5t }: BoundKey, proven: BoundKey): boolean {
  return isBound({ jkt, x5t }) && (jkt ?? proven.jkt) === proven.jkt && (x5t ?? proven.x5t) === proven.x5t;
}

export function toCnfClaim({ jkt, x5t }: BoundKey): CnfClaim | undefined {
  return isBound({ jkt, x5t }) ? { jkt, 'x5t#S256': x5t } : undefined;
}

/** RFC 8705 section 3.1. */
export const certificateThumbprint = (der: Uint8Array): string => hash('sha256', der, 'base64url');
