import { expect, test } from 'vitest';
import { mergeConfigs } from './merge.ts';

const [a, b, c] = ['a', 'b', 'c'].map((id) => ({ id }));

test.each([
  [
    'two values of one entry',
    { clients: [a] },
    { clients: [{ id: 'a', name: 'A' }] },
    { clients: [{ id: 'a', enabled: false }] },
    { clients: [{ id: 'a', name: 'A', enabled: false }] },
    [],
  ],
  [
    'two settings that were unset',
    {},
    { name: 'N', settings: { clockSkew: '1s' } },
    { settings: { dpopNonces: true } },
    { name: 'N', settings: { clockSkew: '1s', dpopNonces: true } },
    [],
  ],
  ['a removal and an addition', { clients: [a, b] }, { clients: [b] }, { clients: [a, b, c] }, { clients: [b, c] }, []],
  ['my order', { policies: [a, b] }, { policies: [b, a] }, { policies: [a, b, c] }, { policies: [b, a, c] }, []],
  ['their order', { policies: [a, b] }, { policies: [a, b, c] }, { policies: [b, a] }, { policies: [b, a, c] }, []],
  ['one value', { name: 'X' }, { name: 'Y' }, { name: 'Z' }, { name: 'Y' }, ['name']],
  [
    'an edit of what they removed',
    { clients: [a] },
    { clients: [{ id: 'a', name: 'A' }] },
    {},
    { clients: [{ id: 'a', name: 'A' }] },
    ['clients.a'],
  ],
  ['one new id', {}, { clients: [a] }, { clients: [{ id: 'a', name: 'A' }] }, { clients: [a] }, ['clients.a']],
])('merging %s', (title, base, mine, theirs, config, clashes) => {
  expect(mergeConfigs(base, mine, theirs)).toEqual({ config, clashes });
});
