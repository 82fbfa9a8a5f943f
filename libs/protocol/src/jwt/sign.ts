import { sign, type KeyObject } from 'node:crypto';
import { ALGORITHMS, type Algorithm } from './algorithms.ts';

export interface SigningKey {
  readonly kid: string;
  readonly alg: Algorithm;
  readonly key: KeyObject;
}

const encode = (value: object): string => Buffer.from(JSON.stringify(value)).toString('base64url');

export function signJwt(typ: string, claims: object, { alg, kid, key }: SigningKey): string {
  const { hash, options } = ALGORITHMS[alg];
  const input = `${encode({ alg, typ, kid })}.${encode(claims)}`;
  return `${input}.${sign(hash, Buffer.from(input, 'latin1'), { key, ...options }).toString('base64url')}`;
}
