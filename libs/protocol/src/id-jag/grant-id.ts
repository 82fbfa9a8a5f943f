import { hash } from 'node:crypto';

/**
 * A grant's `jti`, made from the `chain_id` in the same response and, past the root, from the assertion that earned it.
 * The grant must not name its chain. This lets a Chain Authority check that pairing all the same, and tells an audience nothing.
 */
export function grantIdOf(chainId: string, assertion: string = ''): string {
  return hash(
    'sha256',
    JSON.stringify(['onward grant', chainId, assertion.slice(0, assertion.lastIndexOf('.') + 1)]),
    'hex',
  ).slice(0, 32);
}
