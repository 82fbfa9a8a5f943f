import { setTimeout } from 'node:timers/promises';
import type { Command } from 'commander';
import { Failure } from '../failure.ts';
import { plural, print, printable, printJson, printTable } from '../terminal/text.ts';
import { unlessForbidden } from './api.ts';
import type { AdminCommands, AdminOptions } from './commands.ts';

const PATIENCE_SECONDS = 30;

interface Stream {
  readonly state: string;
  readonly problem: string | null;
  readonly transmitter: string;
  readonly delivery: string;
  readonly id: string | null;
  readonly events: readonly string[];
  readonly checking: boolean;
  readonly checkedAt: string | null;
  readonly verifiedAt: string | null;
}

interface Provider {
  readonly id: string;
  readonly name: string;
  readonly issuer: string;
  readonly enabled: boolean;
  readonly warnings: readonly { readonly code: string; readonly message: string }[];
  readonly signals: readonly { readonly protocol: string; readonly kind: string; readonly lastAt: string }[];
  readonly stream: Stream | null;
  readonly scim: boolean;
  readonly urls: Readonly<Record<keyof typeof URLS, string>> & {
    readonly samlLogoutByClient: readonly { readonly client: string; readonly url: string }[];
  };
}

interface Provisioning {
  readonly users: number;
  readonly groups: number;
  readonly unprovisioned: number;
  readonly examples: readonly { readonly upstreamId?: string }[];
}

const URLS = {
  redirectUri: 'Redirect URI',
  backchannelLogout: 'Back-channel logout',
  securityEvents: 'Security events',
  globalTokenRevocation: 'Global Token Revocation',
  scim: 'SCIM base URL',
  jwks: "Onward's keys",
  samlLogout: 'SAML logout',
} as const;

function printStream({ state, problem, transmitter, delivery, id, events, checkedAt, verifiedAt }: Stream): void {
  print(printable(`The stream is ${state}. ${problem ?? ''}`.trim()));
  const rows = {
    Transmitter: transmitter,
    Delivery: delivery,
    Id: id,
    Events: events.map((type) => type.split('/').at(-1)).join(' ') || null,
    Checked: checkedAt,
    Verified: verifiedAt,
  };
  printTable(Object.entries(rows), '  ');
}

function printProvisioning({ users, groups, unprovisioned, examples }: Provisioning): void {
  print(`\nSCIM has sent ${plural(users, 'user')} and ${plural(groups, 'group')}.`);
  const some = printable(examples.map(({ upstreamId }) => upstreamId).join(', '));
  if (unprovisioned > 0)
    print(
      `Warning: it cannot deactivate ${plural(unprovisioned, 'user')} who signed in without being provisioned, such as ${some}.`,
    );
}

function printProvider(
  { name, issuer, enabled, warnings, signals, stream, urls }: Provider,
  provisioning?: Provisioning,
): void {
  print(printable(`${name}: ${issuer}${enabled ? '' : ' (switched off)'}`));
  for (const { message } of warnings) print(`\nWarning: ${printable(message)}`);
  print();
  if (signals.length === 0) print('No signal has come yet.');
  else
    printTable([
      ['PROTOCOL', 'SIGNAL', 'LAST CAME'],
      ...signals.map((last) => [last.protocol, last.kind, last.lastAt]),
    ]);
  if (stream) {
    print();
    printStream(stream);
  }
  if (provisioning) printProvisioning(provisioning);
  print('\nURLs to give the provider:');
  const common = Object.entries(URLS).map(([key, label]) => [label, urls[key as keyof typeof URLS]]);
  printTable([...common, ...urls.samlLogoutByClient.map(({ client, url }) => [`SAML logout of ${client}`, url])], '  ');
}

/** While `checking`, what is seen may be the outcome of a check that began before this one was asked for. */
function hasOutcome({ checking, state, verifiedAt }: Stream, before: Stream): boolean {
  if (checking || state === 'pending' || state === 'unverified') return false;
  return state !== 'ok' || verifiedAt !== before.verifiedAt;
}

/** Until the verification event has come, or the check has found something wrong. */
async function awaitCheck(before: Stream, read: () => Promise<Stream>): Promise<Stream> {
  let stream = before;
  for (let waited = 0; waited < PATIENCE_SECONDS; waited++) {
    await setTimeout(1000);
    stream = await read();
    if (hasOutcome(stream, before)) break;
  }
  return stream;
}

export function addProviderCommands(program: Command, admin: AdminCommands): void {
  const providers = program.command('providers').description('Show what Onward hears from identity providers');
  admin
    .add(providers, 'list', 'List the identity providers, with their last signal and warnings', 'providers list')
    .action(async (options: AdminOptions) => {
      const list = await (await admin.connect(options)).api.under('providers').call<{ items: Provider[] }>();
      if (options.json) return printJson(list);
      printTable([
        ['PROVIDER', 'ISSUER', 'LAST SIGNAL', 'STREAM', 'WARNINGS'],
        ...list.items.map(({ id, issuer, signals, stream, warnings }) => [
          id,
          issuer,
          signals.find(({ kind }) => kind !== 'rejected')?.lastAt,
          stream?.state,
          warnings.map(({ code }) => code).join(' ') || null,
        ]),
      ]);
    });

  admin
    .add(
      providers,
      'show <id>',
      "Show a provider's signals, warnings and stream, and the URLs to give it",
      'providers show okta',
    )
    .action(async (id: string, options: AdminOptions) => {
      const api = (await admin.connect(options)).api.under('providers', id);
      const provider = await api.call<Provider>();
      // A token without users.read still gets the rest.
      const provisioning = provider.scim
        ? await api.under('scim').call<Provisioning>().catch(unlessForbidden)
        : undefined;
      if (options.json) printJson({ ...provider, provisioning });
      else printProvider(provider, provisioning);
    });

  admin
    .add(
      providers,
      'check <id>',
      "Check a provider's stream now, and wait for its verification event",
      'providers check okta',
    )
    .action(async (id: string, options: AdminOptions) => {
      const api = (await admin.connect(options)).api.under('providers', id);
      const { stream: before } = await api.under('stream', 'check').call<{ stream: Stream }>({ method: 'POST' });
      const stream = await awaitCheck(before, async () => (await api.call<Provider>()).stream ?? before);
      if (options.json) printJson(stream);
      else printStream(stream);
      if (stream.checking) throw new Failure(`The check has not ended after ${PATIENCE_SECONDS} seconds.`);
      if (stream.state !== 'ok') throw new Failure('The stream is not known to work.');
      if (stream.verifiedAt === before.verifiedAt)
        throw new Failure(
          `No new verification event came in ${PATIENCE_SECONDS} seconds. The transmitter may limit how often it sends one.`,
        );
    });
}
