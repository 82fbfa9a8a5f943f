import { readFileSync } from 'node:fs';
import { sampleConfig } from '@onward/testkit';
import { Ajv } from 'ajv';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { useServer } from './harness.ts';

const server = useServer();
const served = async (name) => (await fetch(`${server.url}/api/v1/${name}`)).json();

// `npx vitest run descriptions --update` writes the file. The console's client is generated from it.
test('docs/openapi.json is the document that the server serves', async () => {
  const { paths, ...rest } = await served('openapi.json');
  const routes = Object.entries(paths).map(([path, methods]) => `${JSON.stringify(path)}:${JSON.stringify(methods)}`);
  await expect(
    `${JSON.stringify(rest).slice(0, -1)},"paths":{\n${routes.sort().join(',\n')}\n}}\n`,
  ).toMatchFileSnapshot('../../../docs/openapi.json');
});

test("the tenant file's JSON Schema takes good files, and refuses an unknown key or a wrong value", async () => {
  const valid = new Ajv({ strict: false, validateFormats: false }).compile(await served('tenant-file.schema.json'));
  const [, example] = /```yaml\n([^]*?)```/.exec(
    readFileSync(new URL('../../../docs/tenant-file.md', import.meta.url), 'utf8'),
  );
  for (const file of [
    parse(example),
    sampleConfig(),
    parse('clients:\nsettings:'),
    { clients: [{ id: 'a', secret: '${A}' }] },
  ])
    expect([valid(file), valid.errors]).toEqual([true, null]);
  for (const file of [
    { polices: [] },
    { clients: [{ name: 'no id' }] },
    { settings: { signingAlgorithm: 'HS256' } },
    { policies: [{ id: 'a', chain: { maxDepth: 1, lifetime: 'soon' } }] },
  ])
    expect(valid(file)).toBe(false);
});
