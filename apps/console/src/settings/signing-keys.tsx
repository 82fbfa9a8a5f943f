import type { UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { api, T } from '../api/client.ts';
import { useRead, useTenant } from '../api/tenant.ts';
import type { Answer } from '../api/types.ts';
import { Facts, Lead } from '../ui/page.tsx';
import { Loaded } from '../ui/states.tsx';
import { Table } from '../ui/table.tsx';
import { Copyable, Status, Time } from '../ui/values.tsx';

function useSigningKeys(): UseQueryResult<Answer<'listSigningKeys'>> {
  const { path } = useTenant();
  return useRead(['signing keys'], () => api.GET(`${T}/signing-keys`, { params: { path } }));
}

/** The tenant's issuer identifier. The browser's own address may be another name for the server. */
export const useIssuer = (): string => useSigningKeys().data?.issuer ?? '…';

export function SigningKeys(): ReactNode {
  const [keys, { to }] = [useSigningKeys(), useTenant()];
  return (
    <Loaded query={keys}>
      {({ issuer, items }) => (
        <>
          <Lead>
            Onward makes a key for each <Link to={to('settings/general')}>signing algorithm</Link> in use. Private keys
            are encrypted under the master key, and never leave the server.
          </Lead>
          <div className="card">
            <Facts
              of={{
                Issuer: <Copyable text={issuer} what="the issuer" />,
                'Public keys': <Copyable text={`${issuer}/jwks`} what="the URL of the keys" />,
                Metadata: (
                  <Copyable text={`${issuer}/.well-known/openid-configuration`} what="the URL of the metadata" />
                ),
              }}
            />
          </div>
          <Table
            label="Signing keys"
            rows={items}
            columns={{
              'Key id': ({ kid }) => <code>{kid}</code>,
              Algorithm: ({ alg }) => alg,
              State: ({ signing }) => <Status is={signing ? 'signing' : 'published_only'} />,
              Made: ({ createdAt }) => <Time at={createdAt} />,
            }}
          />
        </>
      )}
    </Loaded>
  );
}
