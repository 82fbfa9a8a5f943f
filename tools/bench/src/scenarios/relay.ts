import { setTimeout } from 'node:timers/promises';
import { KafkaBroker, SampleTenant } from '@onward/testkit';
import kafkajs from 'kafkajs';
import { percentile, verdict } from '../measure/figures.ts';
import { runPaced, signAhead } from '../measure/load.ts';
import { catchUp, withOnward } from '../onward.ts';
import { continuations } from '../workloads.ts';

const [RATE, SECONDS] = [500, 30];

/** From an event's commit to a consumer of the topic. */
export async function relay(): Promise<boolean> {
  const broker = await KafkaBroker.start();
  const consumer = new kafkajs.Kafka({ brokers: [broker.address], logLevel: kafkajs.logLevel.NOTHING }).consumer({
    groupId: 'bench',
  });
  const delays = new Map<string, number>();
  try {
    return await withOnward(
      async (server) => {
        const tenant = await new SampleTenant(server.url).apply();
        const subject = await continuations(server, tenant);
        await catchUp(server);
        await consumer.subscribe({ topic: 'onward.events', fromBeginning: true });
        await consumer.run({
          eachMessage: async ({ message }) => {
            const { id, type, time } = JSON.parse(String(message.value)) as Record<'id' | 'type' | 'time', string>;
            if (type === 'onward.chain.continued.v1' && !delays.has(id)) delays.set(id, Date.now() - Date.parse(time));
          },
        });
        let rate = 0;
        // The first round warms the broker's JVM up.
        for (let round = 0; round < 2; round++) {
          delays.clear();
          const latencies = await runPaced(subject, await signAhead(subject, RATE * SECONDS), RATE);
          // A server that fell behind the schedule gave the relay less than the rate to carry.
          rate = Math.round(latencies.length / Math.max(...latencies.map((ms, index) => index / RATE + ms / 1000)));
          for (let waits = 0; delays.size < RATE * SECONDS; waits++) {
            if (waits > 600) throw new Error(`Only ${delays.size} events arrived`);
            await setTimeout(100);
          }
        }
        const [p50, p99] = [50, 99].map((rank) => percentile([...delays.values()], rank)) as [number, number];
        return verdict(
          `${delays.size} events at ${rate} a second reach a consumer in ${p50} ms at p50, ${p99} ms at p99`,
          `p99 under 250 ms at ${RATE} a second`,
          p99 < 250 && rate >= RATE * 0.98,
        );
      },
      { KAFKA_BROKERS: broker.address },
    );
  } finally {
    await consumer.disconnect();
    await broker.stop();
  }
}
