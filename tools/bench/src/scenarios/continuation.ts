import { SampleTenant } from '@onward/testkit';
import { compare } from '../measure/compare.ts';
import { median, percentile, verdict } from '../measure/figures.ts';
import { runPaced, signAhead, type Subject } from '../measure/load.ts';
import { bareSignatureWork } from '../measure/signatures.ts';
import { withOnward } from '../onward.ts';
import { withOidcProvider } from '../peers/oidc-provider.ts';
import { continuations } from '../workloads.ts';

const [PACED_ROUNDS, PACED_SECONDS] = [3, 10];

async function latencyAt(subject: Subject, rate: number): Promise<{ p50: number; p99: number }> {
  const rounds: number[][] = [];
  while (rounds.length < PACED_ROUNDS) {
    rounds.push(await runPaced(subject, await signAhead(subject, rate * PACED_SECONDS), rate));
    await subject.finish?.();
  }
  const at = (rank: number): number[] => rounds.map((latencies) => percentile(latencies, rank));
  console.log(
    `p99 by round: ${at(99)
      .map((ms) => ms.toFixed(1))
      .join(', ')}`,
  );
  return { p50: median(at(50)), p99: median(at(99)) };
}

/** The top rate beside oidc-provider, the CPU beside the signatures alone, and the latency at half that rate. */
export function continuation(): Promise<boolean> {
  return withOnward(async (server) => {
    const subject = await continuations(server, await new SampleTenant(server.url).apply());
    const { ratio, ours } = await withOidcProvider((peer) => compare(subject, peer, 10_000));
    const bare = bareSignatureWork();
    const half = Math.round(ours.rate / 2);
    const { p50, p99 } = await latencyAt(subject, half);
    return [
      verdict(`Continuations run at ${ratio.toFixed(2)} times oidc-provider's rate`, '2 times', ratio >= 2),
      verdict(
        `One takes ${(ours.cpu / bare).toFixed(2)} times the ${Math.round(bare)} µs of its signatures`,
        'at most 3 times',
        ours.cpu <= 3 * bare,
      ),
      verdict(
        `At ${half} a second, p50 is ${p50.toFixed(1)} ms and p99 ${p99.toFixed(1)} ms`,
        'p99 under 25 ms',
        p99 < 25,
      ),
    ].every(Boolean);
  });
}
