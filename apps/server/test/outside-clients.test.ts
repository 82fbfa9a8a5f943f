import { webcrypto } from 'node:crypto';
import { discoverAndRequestJwtAuthGrant } from '@modelcontextprotocol/client';
import { api, KEYS, ras, TOKEN_EXCHANGE, tokenType, WIKI_SECRET } from '@onward/testkit';
import { calculateJwkThumbprint, exportJWK } from 'jose';
import * as client from 'openid-client';
import { expect, test } from 'vitest';
import { grantOf, useServer } from './harness.ts';

const server = useServer();

test('openid-client obtains a grant with private_key_jwt and DPoP', async () => {
  const tenant = await server.tenant();
  const pkcs8 = KEYS.app.privateKey.export({ type: 'pkcs8', format: 'der' });
  const key = await webcrypto.subtle.importKey('pkcs8', pkcs8, { name: 'ECDSA', namedCurve: 'P-256' }, false, ['sign']);
  const options = { execute: [client.allowInsecureRequests] };
  const config = await client.discovery(
    new URL(tenant.issuer),
    'expense-app',
    undefined,
    client.PrivateKeyJwt(key),
    options,
  );
  const proofKey = await client.randomDPoPKeyPair();
  server.now = Math.floor(Date.now() / 1000);
  const body = await client.genericGrantRequest(
    config,
    TOKEN_EXCHANGE,
    {
      requested_token_type: tokenType('id-jag'),
      subject_token: await tenant.idToken('expense-app'),
      subject_token_type: tokenType('id_token'),
      audience: ras('expenses'),
      resource: api('expenses'),
    },
    { DPoP: client.getDPoPHandle(config, proofKey) },
  );
  expect((await grantOf(tenant, { body })).cnf).toEqual({
    jkt: await calculateJwkThumbprint(await exportJWK(proofKey.publicKey)),
  });
  expect((await tenant.hop(body.chain_id)).status).toBe(200);
});

test('the MCP client obtains a grant by discovery', async () => {
  const tenant = await server.tenant();
  const { jwtAuthGrant, scope } = await discoverAndRequestJwtAuthGrant({
    idpUrl: tenant.issuer,
    audience: ras('expenses'),
    resource: api('expenses'),
    idToken: await tenant.idToken('wiki'),
    clientId: 'wiki',
    clientSecret: WIKI_SECRET,
  });
  expect(await grantOf(tenant, { body: { access_token: jwtAuthGrant } })).toMatchObject({
    client_id: 'wiki',
    resource: api('expenses'),
    scope,
  });
});
