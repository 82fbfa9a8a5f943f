import { randomUUID } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { api, freePort, Running, Signer, tokenRequest } from '@onward/testkit';
import type { Subject } from '../measure/load.ts';
import { tokenCheck } from '../measure/token-check.ts';

export async function withOidcProvider<T>(use: (subject: Subject) => Promise<T>): Promise<T> {
  const [clientKey, proofKey, port] = [new Signer(), new Signer(), await freePort()];
  const program = fileURLToPath(new URL(/* @vite-ignore */ './oidc-provider.js', import.meta.url));
  const running = new Running(process.execPath, [program, String(port), JSON.stringify(clientKey.jwks)], {
    NODE_ENV: 'production',
  });
  const issuer = `http://127.0.0.1:${port}`;
  const url = `${issuer}/token`;
  try {
    await running.answering(`${issuer}/jwks`);
    return await use({
      name: 'oidc-provider',
      pid: running.child.pid as number,
      check: await tokenCheck(`${issuer}/jwks`, 'trips.read', proofKey.jkt),
      async prepare() {
        const iat = Math.floor(Date.now() / 1000);
        const fields = {
          grant_type: 'client_credentials',
          resource: api('travel'),
          scope: 'trips.read',
          client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
          client_assertion: await clientKey.sign({
            iss: 'service',
            sub: 'service',
            aud: issuer,
            jti: randomUUID(),
            iat,
            exp: iat + 300,
          }),
        };
        const dpop = await proofKey.sign(
          { jti: randomUUID(), htm: 'POST', htu: url, iat },
          { typ: 'dpop+jwt', kid: undefined, jwk: proofKey.jwk },
        );
        return { url, request: tokenRequest(fields, { dpop }) };
      },
    });
  } finally {
    await running.stop();
  }
}
