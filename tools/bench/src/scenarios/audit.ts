import { SampleTenant, sql } from '@onward/testkit';
import { median, percentile, verdict } from '../measure/figures.ts';
import { catchUp, databaseOf, withOnward } from '../onward.ts';

const EVENTS = 1_000_000;
const [CHAINS, USERS, REPEATS] = [100_000, 10_000, 50];

/** Copies the tenant's real exchanges, with new ids, over 30 days. One copy in 10,000 is of the rarest. */
const MULTIPLY = `
  WITH head AS (UPDATE tenants SET head_sequence = head_sequence + $2 WHERE id = $1 RETURNING head_sequence - $2 AS last),
  models AS (SELECT array_agg(body::jsonb ORDER BY sequence) AS bodies FROM events WHERE tenant_id = $1 AND chain_id IS NOT NULL AND body !~ 'detection')
  INSERT INTO events (tenant_id, sequence, chain_id, body)
  SELECT $1, last + n, chain, (model || jsonb_build_object(
    'id', gen_random_uuid(), 'requestid', 'request-' || n, 'subject', chain, 'sequence', lpad((last + n)::text, 20, '0'),
    'time', to_char((now() - interval '30 days' * (1 - n::float8 / $2)) AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"'),
    'data', jsonb_set(model -> 'data', '{grant,jti}', to_jsonb('grant-' || n)) || jsonb_build_object('user', 'usr_' || n % ${USERS}, 'session', 'session-' || n % ${CHAINS})))::text
  FROM head, models, generate_series(1, $2::int) AS n,
    LATERAL (SELECT 'chn_' || lpad((n % ${CHAINS})::text, 40, '0') AS chain,
      bodies[CASE WHEN n % 10000 = 7 THEN 4 WHEN n % 19 = 0 THEN 3 WHEN n <= ${CHAINS} THEN 1 ELSE 2 END] AS model) AS copy`;

/** A chain's trail and first pages of searches, among a million events. */
export function audit(): Promise<boolean> {
  return withOnward(async (server) => {
    const tenant = await new SampleTenant(server.url).apply(
      (config) => (config.detections = { envelopeProbing: { enabled: false } }),
    );
    const chain = await tenant.root();
    for (const change of [{}, { fields: { scope: 'trips.write' } }, { client: 'booking-service' }])
      await tenant.hop(chain, change);
    await sql(databaseOf(server), MULTIPLY, [tenant.id, EVENTS]);
    const start = performance.now();
    await catchUp(tenant);
    console.log(
      `The audit view and the tree took in ${EVENTS} events in ${Math.round((performance.now() - start) / 1000)} s`,
    );

    const lastWeek = new Date(Date.now() - 7 * 86_400_000).toISOString();
    const searches: Record<string, (index: number) => string> = {
      'trail, from the log': () => `/chains/${chain}/events`,
      'trail, from the view': (index) => `/audit?chainId=chn_${String(index * 1999).padStart(40, '0')}`,
      'no filter': () => '/audit',
      user: (index) => `/audit?user=usr_${index * 199}`,
      'user and outcome': (index) => `/audit?user=usr_${index * 199}&outcome=refused`,
      'client, before a time': () => `/audit?client=travel-service&to=${lastWeek}`,
      'a rare reason': () => '/audit?reason=actor_not_permitted',
      'request id': (index) => `/audit?requestId=request-${index * 19_001 + 1}`,
    };
    const rows: Record<string, { 'p50 ms': number; 'p95 ms': number }> = {};
    for (const [name, pathOf] of Object.entries(searches)) {
      const times: number[] = [];
      for (let index = 0; index < REPEATS; index++) {
        const sent = performance.now();
        const { items } = await tenant.admin.call<{ items: unknown[] }>('GET', pathOf(index));
        times.push(Math.round((performance.now() - sent) * 10) / 10);
        if (items.length === 0) throw new Error(`${pathOf(index)} found nothing`);
      }
      rows[name] = { 'p50 ms': median(times), 'p95 ms': percentile(times, 95) };
    }
    console.table(rows);
    const slowest = Math.max(...Object.values(rows).map((row) => row['p95 ms']));
    return verdict(`The slowest search takes ${slowest} ms at p95`, 'under 50 ms', slowest < 50);
  });
}
