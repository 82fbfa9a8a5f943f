import { expect, test } from 'vitest';
import { readDocument } from './document.ts';

test.for([
  ['```yaml\nname: Acme\n```\n', 1, 'code fence'],
  ['name: Acme\n// the apps\nclients: []\n', 2, 'comment starts with #'],
  ['{\n  // the apps\n  "clients": []\n}\n', 2, 'comment starts with #'],
  ['name:\u00a0Acme\nclients: []\n', 1, 'no-break space'],
])('a slip of pasting is named: %j', ([text, line, cause]) => {
  expect(readDocument(Buffer.from(text))).toEqual({ line, message: expect.stringContaining(cause) });
});
