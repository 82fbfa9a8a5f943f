import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { EventType, readTenantFile } from '@onward/domain';
import { REASONS } from '@onward/protocol';
import { expect, test } from 'vitest';

const root = path.resolve(import.meta.dirname, '../../..');
const read = (file) => readFileSync(path.join(root, file), 'utf8');
const filesIn = (folder) =>
  readdirSync(path.join(root, folder), { recursive: true }).map((file) => path.join(folder, file));

test('every test that the conformance page names exists', () => {
  const tests = ['apps', 'libs'].flatMap(filesIn).filter((file) => file.endsWith('.test.ts'));
  const named = [...read('docs/conformance.md').matchAll(/(?<=\| |<br>)`([\w-]+)`: (.+?)(?= +\||<br>)/g)];
  const exists = ([, name, title]) =>
    tests.some(
      (file) =>
        file.endsWith(`/${name}.test.ts`) && ['"', "'", '`'].some((quote) => read(file).includes(quote + title)),
    );
  expect(named.length).toBeGreaterThan(50);
  expect(named.filter((match) => !exists(match)).map(([text]) => text)).toEqual([]);
});

// `npx vitest run docs --update` writes the page.
test('the page of refusals follows the table of reasons', async () => {
  const rows = Object.entries(REASONS).map(
    ([reason, { error, status, rule, sentence }]) =>
      `| \`${reason}\` | ${status} \`${error}\` | ${rule ?? '-'} | ${sentence} |`,
  );
  const page = [
    '# Refusals\n',
    'The caller gets the OAuth error and a description, which never tells an unknown chain from a revoked or expired one. The event gets the exact reason. A rule is one of section 9 of the continuation draft. A 429 or 503 comes with `Retry-After`.\n',
    '| Reason | Answer | Rule | Meaning |',
    '| --- | --- | --- | --- |',
    ...rows,
  ];
  await expect(`${page.join('\n')}\n`).toMatchFileSnapshot(path.join(root, 'docs/refusals.md'));
});

test('the page of events names every type', () => {
  for (const type of Object.values(EventType)) expect(read('docs/events.md')).toContain(`\`${type}\``);
});

test("the tenant file's example is valid", async () => {
  const [, example] = /```yaml\n([^]*?)```/.exec(read('docs/tenant-file.md'));
  expect(
    await readTenantFile(Buffer.from(example), {
      clientsWithSecret: new Set(),
      credentials: new Map(),
      refuseUrl: () => undefined,
      now: 0,
    }),
  ).toHaveProperty('config');
});
