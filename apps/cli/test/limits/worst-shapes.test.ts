import { missing, SamlProvider, tokenType } from '@onward/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { filled, KIB, MIB, useCappedServer } from './capped-server.ts';

// Each input is within the limits on size. Work or memory that grew faster than it would pass the time or memory cap.
const server = useCappedServer({ heap: 512, resident: 900 });

const times = (length, make) => Array.from({ length }, (_, index) => make(index));

/** One policy with so many clients and targets, and a test of it. */
function wide(clients, targets, tests = []) {
  const ids = times(clients, (index) => `c${index}`);
  return JSON.stringify({
    identityProviders: [{ id: 'sso', issuer: 'sso', jwks: { keys: [] } }],
    clients: ids.map((id) => ({ id, jwks: { keys: [] } })),
    audiences: [{ id: 'a', issuer: 'urn:a', resources: times(targets, (index) => ({ uri: `urn:${index}` })) }],
    policies: [{ id: 'p', clients: ids, targets: times(targets, (i) => ({ audience: 'a', resource: `urn:${i}` })) }],
    tests,
  });
}

const TENANT_FILES = {
  'a mapping of very many keys': [() => filled('', (index) => `key${index}: 1\n`, '', 3 * MIB), '200,000 keys'],
  'millions of values in YAML': [() => filled('clients:\n', '- 1\n'), '1,000,000 values'],
  'millions of values in JSON': [() => filled('{"clients":[', '{},', '{}]}'), '1,000,000 values'],
  'very many bad entries': [() => filled('{"audiences":[', '{},', '{}]}', MIB), 'Is required'],
  'very many faults in one entry': [
    () => filled('audiences: [resources: [', '{},', ']]', 500 * KIB),
    /faults|required/,
  ],
  'a syntax fault on every line': [() => filled('', '@\n', '', 2 * MIB), 'not valid YAML'],
  'nesting without end': [() => '['.repeat(900_000), 'nesting'],
  'very many anchors': [() => filled('clients: [', (index) => `&${index} 1,*${index},`, ']', 2 * MIB), 'a mapping'],
  'aliases of aliases': [
    () => times(25, (i) => `k${i}: &${i} [${i ? `*${i - 1},*${i - 1}` : ''}]\n`).join(''),
    'aliases',
  ],
  'an ordered map': [() => filled('name: !!omap\n', (index) => `- k${index}: 1\n`, '', 2 * MIB), 'tag is unknown'],
  'PEM blocks that never end': [
    () =>
      JSON.stringify({
        certificateAuthorities: times(30, () => ({ id: 'ca', certificates: '-----BEGIN '.repeat(23_000) })),
      }),
    'in PEM',
  ],
  'distinguished names of spaces': [
    () =>
      JSON.stringify({
        clients: times(3900, () => ({ id: 'c', certificate: { subjectDn: 'CN='.padEnd(2047) + '\\' } })),
      }),
    'distinguished name',
  ],
  'clients times targets': [() => wide(15_000, 15_000), 'larger than 8 MiB'],
  'a policy test that tries every pair of targets': [
    () => wide(1, 60_000, [{ id: 't', client: 'c0', actor: 'c0', audience: 'a', expect: 'refused' }]),
    'too long to decide',
  ],
};

test.for(Object.keys(TENANT_FILES))('a tenant file with %s is refused', async (shape) => {
  const [write, cause] = TENANT_FILES[shape];
  const { status, body } = await (await server.tenant()).admin.send('PUT', '/config?dryRun=true', write());
  expect([status, body.detail]).toEqual([400, expect.stringMatching(cause)]);
});

const HEADER = 'user,subject\n';
const CSV_FILES = {
  'millions of rows': [() => filled(HEADER, 'a,b\n'), 413],
  'millions of blank rows': [() => filled(HEADER, '\n,,,\n', 'a,b'), 200],
  'millions of cells in a row': [() => filled(`${HEADER}a,b`, ',', '', 2 * MIB), 200],
  'millions of columns': [() => filled(`user,subject${','.repeat(4 * MIB)}\n`, 'a,b\n', '', 4.3 * MIB), 400],
  'one huge cell': [() => filled(`${HEADER}a,"`, "'", '"'), 400],
};

test.for(Object.keys(CSV_FILES))('a CSV file with %s is answered', async (shape) => {
  const [write, status] = CSV_FILES[shape];
  const { admin } = await server.tenant();
  expect((await admin.send('POST', '/audiences/expenses/subjects/import', write())).status).toBe(status);
});

test('a list of millions of bad mappings is refused', async () => {
  const { admin } = await server.tenant();
  const { status, body } = await admin.send(
    'PATCH',
    '/audiences/expenses/subjects',
    filled('{"mappings":[', '1,', '1]}'),
  );
  expect([status, body.errors.length]).toEqual([400, 50]);
});

test('a form with one field over and over is refused', async () => {
  const tenant = await server.tenant();
  const { headers, body } = await tenant.directRequest({ client: 'wiki' });
  const answer = await tenant.send({ headers, body: filled(body, '&resource=a', '', 256 * KIB) });
  expect(answer.body.error_description).toContain('more than 100 parameters');
});

test.skipIf(missing('xmlsec1', 'openssl'))('a SAML assertion that canonicalizes to 700 MB is refused', async () => {
  const provider = new SamlProvider();
  onTestFinished(() => provider.dispose());
  const tenant = await server.tenant(({ identityProviders: [sso] }) => (sso.saml = { metadata: provider.metadata }));
  const swelling = `<s:Subject xmlns:n="${'u'.repeat(150_000)}">${'<n:a/>'.repeat(4800)}`;
  const xml = provider.sign('wiki', server.now).replace('<s:Subject>', swelling);
  const fields = { subject_token: Buffer.from(xml).toString('base64url'), subject_token_type: tokenType('saml2') };
  expect((await tenant.direct({ client: 'wiki', fields })).body.error_description).toContain('namespace');
});
