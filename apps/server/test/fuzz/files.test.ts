import { api, missing, Pki, sampleConfig, SamlProvider } from '@onward/testkit';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { settled, useServer } from '../harness.ts';
import { fuzz } from './fuzz.ts';
import { asList, asText, mutate, mutation } from './mutations.ts';

const server = useServer();

const WRITERS = {
  json: (file) => JSON.stringify(file, null, 1),
  yaml: (file) => stringify(file),
  flow: (file) => stringify(file, { collectionStyle: 'flow' }),
};
const format = fc.constantFrom(...Object.keys(WRITERS));

/** It has no URL that the server calls unasked. In YAML, what stands in it twice becomes an alias. */
function quietFile() {
  const file = { ...sampleConfig(), settings: { clockSkew: '30s', clientRateLimit: 100 } };
  const [trip, wiki] = file.policies;
  trip.authentication = wiki.authentication = { maxAge: '12h', amr: ['mfa'] };
  trip.targets[0].authorizationDetails = [{ type: 'payment', amount: { limit: [100, 500] } }];
  Object.assign(file.chainAuthorities[0], { expiresAt: '2999-01-01', policies: [trip.id] });
  Object.assign(file.audiences[1], { clientIds: { 'travel-service': 'ts' }, release: ['email'] });
  const asked = { client: 'expense-app', groups: ['staff'], expect: 'granted' };
  file.tests = [
    { id: 'hop', ...asked, actor: 'travel-service', audience: 'travel', resource: api('travel'), depth: 2 },
    { id: 'pay', ...asked, audience: 'expenses', authorizationDetails: [{ type: 'payment', amount: { limit: 100 } }] },
    { id: 'no', ...asked, audience: 'booking', authorizationDetails: [{ type: 'x', note: 'y' }], expect: 'refused' },
  ];
  return file;
}

test('tenant files that are applied', async () => {
  const [tenant, file] = [await server.tenant(), quietFile()];
  await tenant.admin.call('PUT', '/config', file);
  await fuzz(server, { runs: 300, reasons: 12 }, { format, mutation }, async ({ format, mutation }) => {
    const answer = await tenant.admin.send('PUT', '/config', mutate(file, mutation, WRITERS[format]));
    if (answer.status === 200) {
      const again = await tenant.admin.send('PUT', '/config', await tenant.admin.call('GET', '/config'));
      expect(again.body).toMatchObject({ version: answer.body.version, changes: [] });
    }
    return answer;
  });
  await settled(tenant);
});

test.skipIf(missing('openssl'))('tenant files with certificates and outbound URLs, as dry runs', async () => {
  const [pki, saml, tenant, file] = [new Pki(), new SamlProvider(), await server.tenant(), quietFile()];
  onTestFinished(() => [pki, saml].forEach((each) => each.dispose()));
  await tenant.hop(await tenant.root());
  const [url, token] = [`${server.url}/healthz`, 'a-token'];
  Object.assign(file.identityProviders[0], {
    saml: { metadata: saml.metadata, attributes: { team: 'department' } },
    signIn: { clientId: 'onward', clientSecret: token },
    signals: { jwksUri: url, poll: { url, token, interval: '5s' } },
  });
  Object.assign(file.clients[3], { certificate: { subjectDn: 'CN=wiki,O=Acme\\, Inc.' }, redirectUris: [url] });
  Object.assign(file.audiences[0], { receiver: { url, token } });
  Object.assign(file, {
    certificateAuthorities: [{ id: 'acme', certificates: pki.root.cert }],
    authorizationServers: [{ id: 'as', issuer: url, provider: 'sso' }],
    admins: { provider: 'sso', groups: { admin: ['it'] } },
    sinks: [{ id: 'hook', type: 'webhook', url, secret: `whsec_${'A'.repeat(44)}` }],
  });
  await tenant.admin.call('PUT', '/config?dryRun=true', file);
  await fuzz(server, { runs: 200, reasons: 12 }, { format, mutation }, ({ format, mutation }) =>
    tenant.admin.send('PUT', '/config?dryRun=true', mutate(file, mutation, WRITERS[format])),
  );
});

test('CSV', async () => {
  const tenant = await server.tenant();
  const rows = [
    ['user', 'subject', 'provider'],
    ['ada', '007', 'sso'],
    ['åsa', '"x,y"', ''],
    ['"say ""hi"""', "'=1", 'sso'],
  ];
  const inputs = {
    delimiter: fc.constantFrom(',', ';', '\t', '|'),
    ending: fc.constantFrom('\n', '\r\n'),
    encoding: fc.constantFrom('utf8', 'utf8', 'utf16le'),
    mutation,
  };
  await fuzz(server, { runs: 300, reasons: 7 }, inputs, ({ delimiter, ending, encoding, mutation }) => {
    const lineOf = (row) => asList(row).map(asText).join(delimiter) + ending;
    const file = mutate(rows, mutation, (table) => Buffer.from(asList(table).map(lineOf).join(''), encoding));
    return tenant.admin.send('POST', '/audiences/expenses/subjects/import', file, { 'content-type': 'text/csv' });
  });
  expect((await tenant.admin.send('GET', '/audiences/expenses/subjects/export')).status).toBe(200);
});
