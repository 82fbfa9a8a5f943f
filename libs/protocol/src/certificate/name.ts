/** A distinguished name: its relative names in order, each as a canonical text. */
export type DistinguishedName = readonly string[];

const TYPES: ReadonlyMap<string, string> = new Map(
  Object.entries({
    cn: '2.5.4.3',
    sn: '2.5.4.4',
    serialnumber: '2.5.4.5',
    c: '2.5.4.6',
    l: '2.5.4.7',
    st: '2.5.4.8',
    s: '2.5.4.8',
    street: '2.5.4.9',
    o: '2.5.4.10',
    ou: '2.5.4.11',
    title: '2.5.4.12',
    gn: '2.5.4.42',
    uid: '0.9.2342.19200300.100.1.1',
    dc: '0.9.2342.19200300.100.1.25',
    emailaddress: '1.2.840.113549.1.9.1',
    e: '1.2.840.113549.1.9.1',
  }),
);

/** Only ASCII case is ignored. Wider folding would make names equal that a CA tells apart. */
const fold = (value: string): string =>
  value
    .replace(/ +/g, ' ')
    .replace(/^ | $/g, '')
    .replace(/[A-Z]/g, (letter) => letter.toLowerCase());

export function relativeName(attributes: readonly (readonly [oid: string, value: string])[]): string {
  return attributes
    .map(([oid, value]) => JSON.stringify([oid, fold(value)]))
    .sort()
    .join();
}

/** Reads RFC 4514's form, and OpenSSL's with spaces and quotes. Undefined if it is neither. */
export function parseName(text: string): DistinguishedName | undefined {
  const attribute = /\s*([\w.]+)\s*= *(?! )(?:"((?:[^"\\]|\\.)*)" *|((?:[^,+"\\]|\\.)+))([,+]|$)/y;
  const names: string[] = [];
  for (let attributes: [string, string][] = []; ;) {
    const [, type = '', quoted, plain = '', separator] = attribute.exec(text) ?? [];
    const oid = /^\d+(\.\d+)+$/.test(type) ? type : TYPES.get(type.toLowerCase());
    if (!oid) return undefined;
    const bytes = Buffer.from(quoted ?? plain)
      .toString('latin1')
      .replace(/\\([0-9a-f]{2})|\\(.)/gi, (_, hex?: string, char: string = '') =>
        hex ? String.fromCharCode(parseInt(hex, 16)) : char,
      );
    attributes.push([oid, Buffer.from(bytes, 'latin1').toString()]);
    if (separator === '+') continue;
    names.push(relativeName(attributes));
    attributes = [];
    if (!separator) return names;
  }
}

/** RFC 4514 writes a name back to front, and OpenSSL prints it front to back. People copy from both. */
export function isSameName(a: DistinguishedName, b: DistinguishedName): boolean {
  return a.join('/') === b.join('/') || a.join('/') === b.toReversed().join('/');
}
