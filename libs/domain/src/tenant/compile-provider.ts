import { readCertificate, readSamlMetadata } from '@onward/protocol/saml';
import { toSeconds } from '../time.ts';
import type { Entry } from './schema.ts';
import type { IdentityProvider, KeySource, SamlTrust, TrustedIssuer } from './tenant.ts';

export function statedKeys({ jwks, jwksUri }: { jwks?: object; jwksUri?: string }): KeySource | undefined {
  return jwks ? { jwks } : jwksUri ? { jwksUri } : undefined;
}

export function compileIssuer(entry: Entry<'workloadIssuers'>): TrustedIssuer {
  return { id: entry.id, issuer: entry.issuer, keys: statedKeys(entry) ?? { discover: entry.issuer } };
}

/** A SAML entity id is no place to discover keys from. */
export const isSamlOnly = (entry: Entry<'identityProviders'>): boolean =>
  Boolean(entry.saml && !entry.signIn && !statedKeys(entry));

/** The schema has made sure that the metadata and the certificates can be read. */
export function compileSaml({ issuer, saml, groupsClaim }: Entry<'identityProviders'>): SamlTrust | undefined {
  if (!saml) return undefined;
  const { metadata, certificates = [], userAttribute, groupsAttribute = groupsClaim ?? 'groups', attributes } = saml;
  const trust = metadata
    ? (readSamlMetadata(metadata) as Pick<SamlTrust, 'issuer' | 'certificates'>)
    : {
        issuer: saml.issuer ?? issuer,
        certificates: certificates.map((text) => (readCertificate(text) as { pem: string }).pem),
      };
  return { ...trust, userAttribute, groupsAttribute, attributes };
}

export function compileProvider(entry: Entry<'identityProviders'>): IdentityProvider {
  const {
    name = entry.id,
    userClaim = 'sub',
    groupsClaim = 'groups',
    issuerAliases = [],
    signIn,
    signals = {},
  } = entry;
  const own = isSamlOnly(entry) ? { ...compileIssuer(entry), keys: { jwks: { keys: [] } } } : compileIssuer(entry);
  const { poll, audience, logoutWithoutExp = false, signOutEndsAll = true } = signals;
  return {
    ...own,
    name,
    issuers: [entry.issuer, ...issuerAliases],
    userClaim,
    groupsClaim,
    signIn: signIn && {
      clientId: signIn.clientId,
      authMethod: signIn.authMethod ?? 'client_secret_basic',
      scopes: [...new Set(['openid', ...(signIn.scopes ?? ['email', 'profile'])])],
      userInfo: signIn.userInfo ?? true,
    },
    saml: compileSaml(entry),
    signals: {
      issuers: signals.issuer ? [signals.issuer] : [entry.issuer, ...issuerAliases],
      keys: statedKeys(signals) ?? own.keys,
      audience,
      logoutWithoutExp,
      signOutEndsAll,
      poll: poll && { url: poll.url, interval: toSeconds(poll.interval ?? '5s') },
    },
  };
}
