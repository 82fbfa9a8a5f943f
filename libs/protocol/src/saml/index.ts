// An entry of its own, so that what imports the rest loads no XML library.
export { decodeSaml } from './decode.ts';
export { readCertificate, readSamlMetadata } from './metadata.ts';
export { verifySaml } from './verify.ts';
