import { isUtf8 } from 'node:buffer';
import { attributeOf, childOf, isNamed, malformedSaml, Namespace, parseXml, textOf } from './xml.ts';

/** A well-formed assertion, alone or in a response. Nothing in it is trustworthy until its signature is verified. */
export interface SamlDocument {
  readonly issuer: string;
  readonly text: string;
  readonly root: Element;
  readonly assertion: Element;
}

export function decodeSaml(token: string): SamlDocument {
  const encoded = token.replace(/[\r\n]/g, '');
  if (!/^[\w+/-]+={0,2}$/.test(encoded))
    throw malformedSaml('It is not base64 or base64url. In a form, write + as %2B.');
  const bytes = Buffer.from(encoded, 'base64');
  if (!isUtf8(bytes)) throw malformedSaml('It is not UTF-8.');
  const text = bytes.toString().trimStart();
  const root = parseXml(text);
  const assertion = assertionIn(root);
  const issuer = textOf(childOf(assertion, 'Issuer'));
  if (!issuer) throw malformedSaml('It has no Issuer.');
  return { issuer, text, root, assertion };
}

/** A second assertion anywhere is how a signature is wrapped. */
export function assertionIn(root: Element): Element {
  const inside = (name: string): number => root.getElementsByTagNameNS(Namespace.assertion, name).length;
  if (isNamed(root, 'EncryptedAssertion') || inside('EncryptedAssertion') > 0)
    throw malformedSaml('It is encrypted. Decrypt it, and send the assertion.');
  if (isNamed(root, 'Assertion') && inside('Assertion') === 0) return root;
  const assertion =
    isNamed(root, 'Response', Namespace.protocol) && inside('Assertion') === 1 && childOf(root, 'Assertion');
  if (!assertion) throw malformedSaml('It must be one Assertion, or a Response with one.');
  const status = childOf(childOf(root, 'Status', Namespace.protocol), 'StatusCode', Namespace.protocol);
  if (attributeOf(status, 'Value') !== 'urn:oasis:names:tc:SAML:2.0:status:Success')
    throw malformedSaml('Its status is not Success.');
  return assertion;
}
