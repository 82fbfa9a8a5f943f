import { beforeEach, expect, test } from 'vitest';
import { useServer } from './harness.ts';

const server = useServer();
let tenant;
beforeEach(async () => {
  tenant = await server.tenant();
});
const PATH = '/audiences/expenses/subjects';
const load = (file, query = '') =>
  tenant.admin.send('POST', `${PATH}/import${query}`, file, { 'content-type': 'text/csv' });
const mappings = async () =>
  Object.fromEntries((await tenant.admin.list(PATH)).map(({ user, subject }) => [user, subject]));

test.for([
  ['plain', 'user,subject\nå,007\nb,"x,y"\n'],
  ['a mark and CRLF', '\ufeffuser,subject\r\nå,007\r\nb,"x,y"'],
  ['UTF-16 and tabs', Buffer.from('\ufeffuser\tsubject\r\nå\t007\r\nb\tx,y\r\n', 'utf16le')],
  ['semicolons, a hint and header case', 'sep=;\n"Subject"; USER ;Note\n007;å;ok\nx,y;b;\n'],
  ['a title and blank rows', 'Customers, 5" list,\n,,\nuser,subject,\n\nå, 007 ,\n,,\nb,"x,y",\n'],
  ['a Markdown code block', '```csv\nuser,subject\nå,007\nb,"x,y"\n```\n'],
])('a file reads the same with %s', async ([, file]) => {
  expect((await load(file)).body).toEqual({ mapped: 2, unmapped: 0 });
  expect(await mappings()).toEqual({ å: '007', b: 'x,y' });
});

test.for([
  ['c,', 'Is empty'],
  ['c,1.23457E+15', 'rounded'],
  ['c,"1,042"', 'formatted'],
  ['c,1042.0', 'formatted'],
  ['c,#N/A', 'error value'],
  ['c,x,y', 'more cells'],
  ['c,"open', 'quote'],
  ['c,"two\nlines"', 'line break'],
  ['zoe\u0308,5', 'decomposed'],
  ['a,2', 'user is listed twice'],
  ['c,1', 'subject is listed twice'],
  ['c,taken', 'Another user'],
])('the bad row %j is named by its line, and nothing is applied', async ([row, cause]) => {
  await load('user,subject\nz,taken');
  const { status, body } = await load(`Title\nuser,subject\na,1\n\n${row}\nd,4\n`);
  expect([status, body.errors]).toMatchObject([400, [{ line: 5, message: expect.stringContaining(cause) }]]);
  expect([await mappings(), (await tenant.admin.list('/users')).length]).toEqual([{ z: 'taken' }, 1]);
});

test.for(['Kind regards, Support', '```\nsubject,user\n2,b\n```'])(
  'the text %j after a code block is not taken for rows',
  async (after) => {
    const { status, body } = await load(`~~~csv\nuser,subject\na,1\n~~~\n\n${after}\n`);
    expect([status, body.errors]).toMatchObject([400, [{ line: 6, message: expect.stringContaining('code block') }]]);
    expect(await mappings()).toEqual({});
  },
);

test('a user whom the directory has in decomposed Unicode is imported as written', async () => {
  await tenant.admin.call('PATCH', PATH, { mappings: [{ user: 'zoe\u0308', subject: '1' }] });
  await load('user,subject\nzoe\u0308,2');
  expect(await mappings()).toEqual({ 'zoe\u0308': '2' });
});

test('a file that is no such table names its fault, and a dry run stores nothing', async () => {
  for (const [file, cause] of [
    ['a,b\n1,2', 'header row'],
    ['PK\x03\x04', 'workbook'],
    [Buffer.from('user,subject\nå,1', 'latin1'), 'UTF-8'],
  ]) {
    expect((await load(file)).body.detail).toContain(cause);
  }
  expect((await load('user,subject\na,1', '?dryRun=true')).body.mapped).toBe(1);
  expect(await tenant.admin.list('/users')).toEqual([]);
});

test('an export is inert in a spreadsheet, and imports back unchanged', async () => {
  const stored = { a: '=1+1', b: "'=2", '-c': '@x', d: 'say "hi"' };
  await tenant.admin.call('PATCH', PATH, {
    mappings: Object.entries(stored).map(([user, subject]) => ({ user, subject })),
  });
  const file = await tenant.admin.call('GET', `${PATH}/export`);
  expect(file).not.toMatch(/(^|,)"?[=+@-]/m);
  tenant = await server.tenant();
  await load(file);
  expect(await mappings()).toEqual(stored);
});

test('a file has 100,000 rows at most, blank ones aside', async () => {
  const rows = Array.from({ length: 100_000 }, (_, index) => `ü${index},${index === 99_999 ? '' : 's'}\n , \n`).join(
    '',
  );
  expect((await load(`user,subject\n${rows}`)).body.errors).toMatchObject([{ line: 200_000, message: 'Is empty' }]);
  expect((await load(`user,subject\n${rows}a,b`)).status).toBe(413);
  expect((await load(`~~~\nuser,subject\n${rows}~~~`)).body.errors).toMatchObject([{ line: 200_001 }]);
});
