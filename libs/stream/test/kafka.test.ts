import { createHook } from 'node:async_hooks';
import { randomBytes } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { KafkaBroker, kafkaUnavailable, missing, run } from '@onward/testkit';
import kafkajs from 'kafkajs';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { Link } from '../src/kafka/link.ts';
import { ensureTopics } from '../src/kafka/topics.ts';
import { adminOf, client, numbered, plainClient, uniqueName } from './kafka-clients.ts';

const MIB = 2 ** 20;

describe.skipIf(kafkaUnavailable())('Kafka', () => {
  let broker: KafkaBroker;
  beforeAll(async () => void (broker = await KafkaBroker.start()));
  afterAll(() => broker?.stop());

  const sizeLimit = async (topic: string) => Number((await settingOf(topic, 'max.message.bytes')).configValue);

  async function settingOf(topic: string, name: string) {
    const admin = await adminOf(broker.address);
    const resources = [{ type: kafkajs.ConfigResourceTypes.TOPIC, name: topic, configNames: [name] }];
    const described = await admin.describeConfigs({ resources, includeSynonyms: false });
    return described.resources[0].configEntries[0];
  }

  it('creates every topic on first use, and delivers key, value and headers', async () => {
    const topics = [uniqueName(), uniqueName()];
    const { kafka, warnings } = client(broker.address, { topics });
    await kafka.publish(topics.map((topic) => ({ topic, key: 'k', value: 'é', headers: { kind: topic } })));

    const described = await (await adminOf(broker.address)).fetchTopicMetadata({ topics });
    expect(described.topics.map(({ partitions }) => partitions.length)).toEqual([3, 3]);
    const consumer = plainClient(broker.address).consumer({ groupId: uniqueName(), maxWaitTimeInMs: 100 });
    onTestFinished(() => consumer.disconnect());
    const seen: string[] = [];
    await consumer.subscribe({ topics, fromBeginning: true });
    await consumer.run({
      eachMessage: async ({ message }) => void seen.push(`${message.key} ${message.value} ${message.headers?.kind}`),
    });
    await expect.poll(() => seen.toSorted()).toEqual(topics.map((topic) => `k é ${topic}`).sort());
    expect(warnings).toEqual([]);
  });

  it('keeps the order within each key across concurrent calls that are split', async () => {
    const { publish, read } = client(broker.address);
    const sent = numbered(4, 'key').map((key) => ({ key, values: numbered(1200, key).map((v) => v.padEnd(1000)) }));
    await Promise.all(sent.map(({ key, values }) => publish(values, key)));

    const all = await read();
    for (const { key, values } of sent) expect([...new Set(all.filter((v) => v.startsWith(key)))]).toEqual(values);
  });

  it('carries a message of 17 MiB that compresses badly', async () => {
    const { publish, read, follow } = client(broker.address);
    const large = randomBytes((17 * MIB * 3) / 4).toString('base64');
    await publish(['before', large, 'after'], 'k');

    const followed = follow();
    await expect.poll(() => followed.length).toBe(3);
    for (const values of [followed, await read()]) {
      expect(values.map((value) => (value === large ? 'large' : value.slice(0, 9)))).toEqual([
        'before',
        'large',
        'after',
      ]);
    }
  });

  it('falls back when its size limit is refused, fits what gzip can, and survives a message that is too large', async () => {
    const { settings, topic, publish, read } = client(broker.address);
    const link = new Link(settings);
    onTestFinished(() => link.cut());
    const warnings: string[] = [];
    await ensureTopics(link.client, settings, (sentence) => warnings.push(sentence), [-5, MIB]);
    expect(warnings).toEqual([expect.stringContaining(`which has ${MIB} instead`)]);

    await publish(['a'.repeat(4 * MIB)], 'k');
    expect(await sizeLimit(topic)).toBe(MIB);
    await expect(publish([randomBytes(2 * MIB).toString('hex')], 'k')).rejects.toThrow('MESSAGE_TOO_LARGE');
    await publish(['small'], 'k');
    expect((await read()).map(({ length }) => length)).toEqual([4 * MIB, 5]);
  });

  async function topicWith(config: Record<string, string>, overrides = {}) {
    const made = client(broker.address, { partitions: 1, ...overrides });
    const configEntries = Object.entries(config).map(([name, value]) => ({ name, value }));
    const topics = [{ topic: made.topic, numPartitions: 1, configEntries }];
    await (await adminOf(broker.address)).createTopics({ topics, waitForLeaders: false });
    return made;
  }

  it('compresses nothing if it is told not to', async () => {
    const { publish, read } = await topicWith({ 'max.message.bytes': String(MIB) }, { compression: 'none' });
    await publish(['a'.repeat(MIB / 2)]);
    await expect(publish(['a'.repeat(2 * MIB)])).rejects.toThrow('MESSAGE_TOO_LARGE');
    expect((await read()).map(({ length }) => length)).toEqual([MIB / 2]);
  });

  it.each(['gzip', 'snappy', 'lz4', 'zstd'])(
    'reads what the broker compresses with %s, and passes over a batch that expands too far',
    async (codec) => {
      const config = { 'compression.type': codec, 'max.message.bytes': String(4 * MIB) };
      const { kafka, topic, publish, warnings } = await topicWith(config);
      // Many blocks of each codec, of which some do not shrink.
      const sent = [...numbered(500, 'é'), randomBytes(200_000).toString('base64'), 'ab'.repeat(MIB)];
      await publish(sent, 'k');
      await publish(['0'.repeat(33 * MIB)], 'k');
      await publish(['after'], 'k');

      const [followed, read] = [[], []];
      const into = (values) => async (batch) =>
        void values.push(...batch.map(({ value, unreadable }) => unreadable ?? String(value)));
      kafka.follow(topic, uniqueName(), into(followed));
      await kafka.readAll(topic, into(read), () => undefined);
      const sentence = `The record batch at offset 502 of partition 0 of ${topic} cannot be read: it is damaged, or expands to more than 32 MiB (compression: ${codec}).`;
      expect(read).toEqual([...sent, sentence, 'after']);
      await expect.poll(() => followed.length).toBe(read.length);
      expect(followed).toEqual(read);
      expect(warnings).toContain(sentence);
    },
  );

  it.skipIf(missing('kcat')).each(['snappy', 'lz4', 'zstd'])(
    'reads what librdkafka compresses with %s',
    async (codec) => {
      const { topic, publish, read } = client(broker.address, { partitions: 1 });
      await publish(['first']);
      const sent = numbered(300).map((value) => value.padEnd(1000));
      await run('kcat', ['-b', broker.address, '-P', '-t', topic, '-z', codec], {}, `${sent.join('\n')}\n`);
      expect(await read()).toEqual(['first', ...sent]);
    },
  );

  it('reports a batch that the disk has damaged, and reads on after it', async () => {
    const { kafka, topic, publish, read, follow, warnings } = client(broker.address, { partitions: 1 });
    await publish(numbered(3));
    await broker.damage(topic);
    const followed = follow();
    expect(await read()).toEqual(['null']);
    await publish(['after']);
    await expect.poll(() => followed).toEqual(['null', 'after']);
    const pages = [];
    await kafka.readBackwards(topic, async (page) => pages.push(page.map(({ unreadable }) => unreadable)) > 0);
    expect(pages).toEqual([[expect.stringContaining('its checksum is wrong'), undefined]]);
    expect(warnings).toContain(pages[0][0]);
  });

  it('says why a topic cannot be created', async () => {
    const { publish, topic } = client(broker.address, { replicationFactor: 3 });
    await expect(publish(['a'])).rejects.toThrow(new RegExp(`${topic} is missing.*INVALID_REPLICATION_FACTOR`));
  });

  it('creates a deleted topic again, and follows it from its new beginning', async () => {
    const { publish, follow, read, topic } = client(broker.address);
    const followed = follow();
    await publish(['old'], 'k');
    await expect.poll(() => followed).toContain('old');
    await (await adminOf(broker.address)).deleteTopics({ topics: [topic] });
    await expect.poll(read).toEqual([]);

    await publish(['new'], 'k');
    await expect.poll(() => followed).toContain('new');
  });

  it('delivers a rejected batch again, moves the offset only afterwards, and warns once', async () => {
    const { kafka, topic, publish, warnings } = client(broker.address, { partitions: 1 });
    const [groupId, admin] = [uniqueName(), await adminOf(broker.address)];
    const committed = async () => (await admin.fetchOffsets({ groupId, topics: [topic] }))[0].partitions[0].offset;
    await publish(['a', 'b']);
    const deliveries: string[] = [];
    let healthy = false;
    kafka.follow(topic, groupId, async (batch) => {
      deliveries.push(batch.map(({ value }) => value).join());
      if (!healthy) throw new Error('a secret');
    });

    await expect.poll(() => deliveries.slice(0, 3)).toEqual(['a,b', 'a,b', 'a,b']);
    expect(Number(await committed())).toBeLessThan(1);
    healthy = true;
    await expect.poll(committed).toBe('2');
    expect(warnings.filter((sentence) => sentence.includes('not handled'))).toHaveLength(1);
    expect(warnings.join()).not.toContain('secret');
  });

  it('shares partitions within a group, and takes over those of a member that leaves', async () => {
    const first = client(broker.address);
    const second = client(broker.address, { topics: [first.topic] });
    const [groupId, admin] = [uniqueName(), await adminOf(broker.address)];
    await first.publish(['start']);
    const [one, other] = [first.follow(groupId), second.follow(groupId)];
    const group = async () => (await admin.describeGroups([groupId])).groups[0];
    await expect.poll(group).toMatchObject({ state: 'Stable', members: { length: 2 } });

    await first.publish(numbered(30, 'shared'));
    await expect.poll(() => new Set([...one, ...other]).size).toBe(31);
    expect(Math.min(one.length, other.length)).toBeGreaterThan(0);
    await second.kafka.close();
    await first.publish(numbered(30, 'alone'));
    await expect.poll(() => one).toEqual(expect.arrayContaining(numbered(30, 'alone')));
  });

  it('still takes part in a rebalance after its clock is set back', async () => {
    const first = client(broker.address);
    const second = client(broker.address, { topics: [first.topic] });
    const [groupId, admin] = [uniqueName(), await adminOf(broker.address)];
    await first.publish(['start']);
    const followed = first.follow(groupId);
    await expect.poll(() => followed).toEqual(['start']);

    const trueNow = Date.now;
    const clock = vi.spyOn(Date, 'now').mockImplementation(() => trueNow() - 3_600_000);
    onTestFinished(() => clock.mockRestore());
    // A member that sends no heartbeat would be dropped, and with nothing to commit it would never find out.
    await setTimeout(1500);
    second.follow(groupId);
    const group = async () => (await admin.describeGroups([groupId])).groups[0];
    await expect.poll(group).toMatchObject({ state: 'Stable', members: { length: 2 } });
  });

  it('reads from the oldest kept message to the end at the time of the call, in no group', async () => {
    const { kafka, topic, publish, read } = client(broker.address, { partitions: 1 });
    const admin = await adminOf(broker.address);
    const groups = await admin.listGroups();
    expect(await read()).toEqual([]);
    const sent = numbered(3000).map((value) => value.padEnd(1000));
    await publish(sent);
    await admin.fetchTopicOffsets(topic);
    await admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset: '10' }] });

    const [values, progress] = [[] as string[], [] as number[][]];
    const handle = async (batch) => {
      values.push(...batch.map(({ value }) => String(value)));
      await publish(['late']);
    };
    await kafka.readAll(topic, handle, (...step) => progress.push(step));
    expect(values).toEqual(sent.slice(10));
    expect(progress[0]).toEqual([0, 2990]);
    expect(progress.at(-1)).toEqual([2990, 2990]);
    expect(await admin.listGroups()).toEqual(groups);
    const failing = () => Promise.reject(new Error('The view is full'));
    await expect(kafka.readAll(topic, failing, () => undefined)).rejects.toThrow('The view is full');
  });

  it('takes the end of a reading after its preparation, and prepares for no empty topic', async () => {
    const { kafka, topic, publish } = client(broker.address);
    const values: string[] = [];
    const read = () =>
      kafka.readAll(
        topic,
        async (batch) => void values.push(...batch.map(({ value }) => String(value))),
        () => undefined,
        () => publish(['meanwhile'], 'key'),
      );
    await read();
    await publish(['first'], 'key');
    await read();
    expect(values).toEqual(['first', 'meanwhile']);
  });

  it('does not keep setting timers while idle', async () => {
    await client(broker.address).publish(['a']);
    let timers = 0;
    const hook = createHook({ init: (_, type) => void (type === 'Timeout' && timers++) }).enable();
    for (let turn = 0; turn < 50; turn++) await setTimeout(2);
    hook.disable();
    // Fifty are this test's own. A spinning connection adds one or more in every turn.
    expect(timers).toBeLessThan(90);
  });

  it('rejects while the broker is dead, closes meanwhile, and carries on when it is back', async () => {
    const early = client(broker.address);
    const followedEarly = early.follow();
    await early.publish(['before'], 'k');
    await expect.poll(() => followedEarly).toEqual(['before']);
    await broker.kill();

    const late = client(broker.address, { topics: [early.topic] });
    const followedLate = late.follow();
    const closing = client(broker.address);
    closing.follow();
    const cutShort = expect(closing.publish(['never'])).rejects.toThrow('closed');
    await closing.kafka.close();
    await cutShort;
    await expect(early.publish(['during'], 'k')).rejects.toThrow(/^Cannot publish to Kafka: .*ECONNREFUSED/);
    expect(late.warnings).toEqual([expect.stringContaining('ECONNREFUSED')]);

    await broker.restart();
    await early.publish(['after'], 'k');
    for (const followed of [followedEarly, followedLate]) {
      await expect.poll(() => [...new Set(followed)]).toEqual(['before', 'after']);
    }
  });
});
