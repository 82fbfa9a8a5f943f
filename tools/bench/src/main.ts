import { cpus, totalmem } from 'node:os';
import { audit } from './scenarios/audit.ts';
import { continuation } from './scenarios/continuation.ts';
import { cutOff } from './scenarios/cut-off.ts';
import { relay } from './scenarios/relay.ts';

/** Each prints its figures, and returns whether they reach its target. */
const SCENARIOS: Readonly<Record<string, () => Promise<boolean>>> = { continuation, relay, audit, 'cut-off': cutOff };

const asked = process.argv.slice(2);
const unknown = asked.find((name) => !Object.hasOwn(SCENARIOS, name));
if (unknown) {
  console.error(`There is no scenario "${unknown}". Choose from: ${Object.keys(SCENARIOS).join(', ')}.`);
  process.exit(2);
}

const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
console.log(`${cpus().length} x ${cpus()[0]?.model}, ${memory}, Node.js ${process.versions.node}`);
console.log('The load generator, the servers and the database share these cores.');
for (const [name, scenario] of Object.entries(SCENARIOS)) {
  if (asked.length > 0 && !asked.includes(name)) continue;
  console.log(`\n## ${name}`);
  if (!(await scenario())) process.exitCode = 1;
}
