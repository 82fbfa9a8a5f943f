import { listen, Signer } from '@onward/testkit';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { expectRefusal, useServer } from './harness.ts';

const server = useServer();
const [oldKey, newKey] = [new Signer('RS256'), new Signer('RS256')];
let tenant, provider, issuer, published, requests, answer;

beforeEach(async () => {
  [published, requests, answer] = [[oldKey], [], undefined];
  provider = await listen((request, response) => {
    requests.push(request.url);
    if (answer) return answer(response);
    const documents = {
      '/.well-known/openid-configuration': { issuer, jwks_uri: `${provider.url}/keys` },
      '/keys': { keys: [{ kty: 'oct', k: 'c2VjcmV0' }, ...published.flatMap(({ jwks }) => jwks.keys)] },
    };
    response.writeHead(documents[request.url] ? 200 : 404).end(JSON.stringify(documents[request.url]));
  });
  issuer = `${provider.url}/`;
  tenant = await server.tenant((config) => (config.identityProviders = [{ id: 'sso', issuer }]));
});

afterEach(() => provider.close());

const signedBy = (signer) => tenant.direct({ idToken: { signer, claims: { iss: issuer } } });
const keyFetches = () => requests.filter((url) => url === '/keys').length;

test('keys without alg are discovered from an issuer that ends in a slash, and cached', async () => {
  const answers = await Promise.all([signedBy(oldKey), signedBy(oldKey), signedBy(oldKey)]);
  await tenant.apply((config) => (config.name = 'Renamed'));
  expect([...answers, await signedBy(oldKey)].map(({ status }) => status)).toEqual([200, 200, 200, 200]);
  expect(requests).toEqual(['/.well-known/openid-configuration', '/keys']);
});

test('keys come from a URL', async () => {
  // A new tenant, since the streams may have cached the other's first config, and a request tries that first.
  const jwksUri = `${provider.url}/keys`;
  tenant = await server.tenant((config) => (config.identityProviders = [{ id: 'sso', issuer, jwksUri }]));
  expect((await signedBy(oldKey)).status).toBe(200);
  expect(requests).toEqual(['/keys']);
});

test('a rotation costs one refetch, unknown keys one in five seconds, and a removed key stops working', async () => {
  await signedBy(oldKey);
  published = [oldKey, newKey];
  expect((await signedBy(newKey)).status).toBe(200);
  const stranger = new Signer();
  for (let tries = 0; tries < 3; tries++)
    await expectRefusal(tenant, signedBy(stranger), 'invalid_request', 'id_token_bad_signature');
  expect(keyFetches()).toBe(2);
  server.now += 5;
  await signedBy(stranger);
  expect(keyFetches()).toBe(3);

  published = [newKey];
  server.now += 300;
  await expectRefusal(tenant, signedBy(oldKey), 'invalid_request', 'id_token_bad_signature');
});

test('cached keys serve through an outage, for an hour at most', async () => {
  await signedBy(oldKey);
  answer = (response) => response.writeHead(500).end();
  server.now += 3599;
  expect((await signedBy(oldKey)).status).toBe(200);
  await expectRefusal(tenant, signedBy(newKey), 'temporarily_unavailable', 'keys_unavailable');
  server.now += 1;
  const late = await signedBy(oldKey);
  await expectRefusal(tenant, late, 'temporarily_unavailable', 'keys_unavailable');
  expect(late.headers.get('retry-after')).toBe('5');

  answer = undefined;
  server.now += 5;
  expect((await signedBy(oldKey)).status).toBe(200);
});

test.for([
  ['Redirects are not followed', (response) => response.writeHead(302, { location: '/keys' }).end()],
  ['larger than 1 MiB', (response) => response.end(' '.repeat(2 ** 20 + 1))],
  ['not a JSON object', (response) => response.end('<html>')],
  ['names another issuer', (response) => response.end('{"issuer":"https://other.example"}')],
  ['No full answer came', (response) => response.write('{')],
])('a bad answer is refused, and the event says: %s', async ([cause, respond]) => {
  answer = respond;
  const event = await expectRefusal(tenant, signedBy(oldKey), 'temporarily_unavailable', 'keys_unavailable');
  expect(event.data.description).toContain(cause);
  expect(keyFetches()).toBe(0);
});
