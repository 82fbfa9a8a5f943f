import { median } from './figures.ts';
import { CONNECTIONS, runRound, type Round, type Subject } from './load.ts';

const ROUNDS = 5;

/** Warms both up, runs them in turns, prints their medians, and returns the median ratio of their rates. */
export async function compare(ours: Subject, peer: Subject, requests: number): Promise<number> {
  const rounds = new Map<Subject, Round[]>([
    [ours, []],
    [peer, []],
  ]);
  for (const subject of rounds.keys()) await runRound(subject, requests);
  for (let round = 0; round < ROUNDS; round++) {
    for (const subject of round % 2 ? [ours, peer] : [peer, ours])
      rounds.get(subject)?.push(await runRound(subject, requests));
  }
  console.log(`Medians of ${ROUNDS} rounds of ${requests} requests on ${CONNECTIONS} connections`);
  const rowOf = (measured: Round[]): object => {
    const of = (name: keyof Round, digits: number): number =>
      Number(median(measured.map((round) => round[name])).toFixed(digits));
    return {
      'per second': of('rate', 0),
      'p50 ms': of('p50', 1),
      'p99 ms': of('p99', 1),
      'CPU µs': of('cpu', 0),
      MB: of('memory', 0),
    };
  };
  console.table(Object.fromEntries([...rounds].map(([{ name }, measured]) => [name, rowOf(measured)])));
  const [first, second] = [...rounds.values()] as [Round[], Round[]];
  const ratios = first.map(({ rate }, round) => rate / (second[round] as Round).rate);
  console.log(`Ratio by round: ${ratios.map((ratio) => ratio.toFixed(2)).join(', ')}`);
  return median(ratios);
}
