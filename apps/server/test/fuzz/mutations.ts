import { sign } from 'node:crypto';
import fc from 'fast-check';

const place = fc.noBias(fc.nat());

/** What means something to one of the formats, or to JavaScript or PostgreSQL. */
const MARKS = [
  ...'\0\t\n\r "\'\\%&+=,;:.|-*#!?<>{}[]/é\u00a0\u202e\ufeff😀',
  ...['%00', '%ff', '\\u0000', '\\ud800', '&#0;', '&#xd800;', '&a ', '*a', '<<: ', '!!binary ', '---\n', '1e999', '${'],
];
const NAMES = ['__proto__', 'constructor', 'toString', 'length', '', 'a\0', '\ud800', '0', 'act', 'type', 'cnf', 'id'];
const NUMBERS = [0, -1, 0.5, 2 ** 31, 2 ** 53, 1e11, 8.64e12 + 1, -8.64e12 - 1, 1e308, -1e308, 5e-324];

const byteEdit = fc.record({
  kind: fc.constantFrom('flip', 'insert', 'overwrite', 'remove', 'repeat', 'cut'),
  at: place,
  length: fc.integer({ min: 1, max: 40 }),
  mark: fc.constantFrom(...MARKS),
});

function editBytes(bytes, { kind, at, length, mark }) {
  const start = at % (bytes.length + 1);
  const splice = (removed, added) =>
    Buffer.concat([bytes.subarray(0, start), Buffer.from(added), bytes.subarray(start + removed)]);
  if (kind === 'flip') return splice(1, [bytes[start] ^ (1 << (length % 8))]);
  if (kind === 'insert') return splice(0, mark);
  if (kind === 'overwrite') return splice(1, mark);
  if (kind === 'repeat') return splice(0, Buffer.concat(Array(length).fill(bytes.subarray(start, start + length))));
  return splice(kind === 'cut' ? Infinity : length, '');
}

const oddValue = fc.oneof(
  fc.constantFrom(null, true, false, [], {}, [[]], [null], { toString: 1, valueOf: 1 }),
  fc.constantFrom(...NUMBERS),
  fc.constantFrom(...NAMES, ...MARKS),
  fc.constantFrom(255, 256, 2048, 2049, 9000).map((length) => 'x'.repeat(length)),
  fc.string({ unit: 'binary' }),
  fc.jsonValue({ maxDepth: 2 }),
);

const valueEdit = fc.record({
  kind: fc.constantFrom('replace', 'replace', 'remove', 'add', 'graft', 'nest', 'repeat', 'retype'),
  at: place,
  from: place,
  name: fc.constantFrom(...NAMES),
  value: oddValue,
  bytes: byteEdit,
});

const isHolder = (value) => typeof value === 'object' && value !== null;
const slotsIn = (holder) =>
  Object.keys(holder).flatMap((key) => [[holder, key], ...(isHolder(holder[key]) ? slotsIn(holder[key]) : [])]);
const copyOf = (value) => JSON.parse(JSON.stringify(value));

function editValue(original, { kind, at, from, name, value, bytes }) {
  const root = [copyOf(original)];
  const slots = slotsIn(root);
  const [[holder, key], [source, sourceKey]] = [slots[at % slots.length], slots[from % slots.length]];
  const old = holder[key];
  // Defined and not assigned, so that `__proto__` becomes a member.
  const set = (member, to) => Object.defineProperty(holder, member, { value: copyOf(to), enumerable: true });
  if (kind === 'remove' && Array.isArray(holder)) holder.splice(Number(key), 1);
  else if (kind === 'remove') Reflect.deleteProperty(holder, key);
  else if (kind === 'add') set(Array.isArray(holder) ? holder.length : name, value);
  else if (kind === 'graft') set(key, source[sourceKey]);
  else if (kind === 'repeat') set(key, Array(bytes.length).fill(old).flat());
  else if (kind === 'nest')
    set(
      key,
      Array.from({ length: bytes.length }).reduce((inner) => ({ [key]: inner }), old),
    );
  else if (kind === 'retype' && typeof old === 'string') set(key, editBytes(Buffer.from(old), bytes).toString());
  else set(key, value);
  return root[0] ?? null;
}

const some = (edit) => fc.oneof(fc.tuple(edit), fc.array(edit, { minLength: 1, maxLength: 3 }));

/** Edits to a value's structure, or to the bytes in which it is written. */
export const mutation = fc.oneof(
  { weight: 2, arbitrary: fc.record({ values: some(valueEdit) }) },
  fc.record({ bytes: some(byteEdit) }),
);

/** The bytes of `value` as `write` writes it, with the mutation. */
export function mutate(value, { values = [], bytes = [] }, write = JSON.stringify) {
  return bytes.reduce(editBytes, Buffer.from(write(values.reduce(editValue, value))));
}

/** For a format that holds only text. */
export const asText = (value) => (typeof value === 'string' ? value : JSON.stringify(value ?? null));
export const asList = (value) => (Array.isArray(value) ? value : [value]);

/** An ES256 token with one part mutated. It is signed again, so that the mutation gets past the signature. */
export function mutateJwt(token, signer, part, edits) {
  if (part === 'compact') return mutate(token, edits, asText).toString();
  const signed = token
    .split('.', 2)
    .map((encoded, index) =>
      part === ['header', 'claims'][index]
        ? mutate(JSON.parse(Buffer.from(encoded, 'base64url')), edits).toString('base64url')
        : encoded,
    )
    .join('.');
  const signature = sign('sha256', Buffer.from(signed), { key: signer.privateKey, dsaEncoding: 'ieee-p1363' });
  return `${signed}.${signature.toString('base64url')}`;
}

export const jwtPart = fc.constantFrom('claims', 'claims', 'claims', 'claims', 'header', 'compact');

/** What an HTTP client will not send in a header is left out. */
export const asHeader = (text) => text.toString('latin1').replace(/[^\x20-\x7e\x80-\xff]/g, '');
