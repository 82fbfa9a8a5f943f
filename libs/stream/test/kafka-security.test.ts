import { KafkaBroker, kafkaUnavailable } from '@onward/testkit';
import kafkajs from 'kafkajs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { adminOf, client, uniqueName } from './kafka-clients.ts';

const { AclOperationTypes: Operation, AclResourceTypes: Resource, AclPermissionTypes, ResourcePatternTypes } = kafkajs;
const MECHANISMS = ['plain', 'scram-sha-256', 'scram-sha-512'] as const;

describe.skipIf(kafkaUnavailable())('Kafka with TLS, SASL and ACLs', () => {
  let broker: KafkaBroker;
  const properties = {
    'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
    'super.users': 'User:ANONYMOUS;User:CN=onward',
  };
  beforeAll(async () => void (broker = await KafkaBroker.start({ secure: true, properties })));
  afterAll(() => broker?.stop());

  /** Gives the SASL user the rights that docs/kafka.md lists, on a name of its own. */
  async function allowed(topicOperations = [Operation.CREATE, Operation.WRITE, Operation.READ]) {
    const [name, admin] = [uniqueName(), await adminOf(broker.address)];
    const rights = [...topicOperations.map((each) => [Resource.TOPIC, each]), [Resource.GROUP, Operation.READ]];
    const acl = rights.map(([resourceType, operation]) => ({
      resourceType,
      operation,
      resourceName: name,
      resourcePatternType: ResourcePatternTypes.PREFIXED,
      principal: `User:${broker.security.username}`,
      host: '*',
      permissionType: AclPermissionTypes.ALLOW,
    }));
    await admin.createAcls({ acl });
    for (const entry of acl) await expect.poll(async () => (await admin.describeAcls(entry)).resources).toHaveLength(1);
    return name;
  }

  function saslClient(topic: string, mechanism: (typeof MECHANISMS)[number], password = broker.security.password) {
    const { saslTlsAddress, ca, username } = broker.security;
    return client(saslTlsAddress, { topics: [topic], tls: { ca }, sasl: { mechanism, username, password } });
  }

  async function expectRoundTrip({ publish, follow, read, topic }: ReturnType<typeof client>) {
    await publish(['a']);
    const followed = follow(topic);
    await expect.poll(() => followed).toContain('a');
    expect(await read()).toContain('a');
  }

  it.each(MECHANISMS)('works with %s over TLS', async (mechanism) => {
    await expectRoundTrip(saslClient(await allowed(), mechanism));
  });

  it.each(MECHANISMS)('reports a wrong %s password without quoting it', async (mechanism) => {
    const { publish, follow, warnings } = saslClient(uniqueName(), mechanism, 'mistaken-password');
    follow();
    const error = await publish(['a']).catch((failure) => failure);
    expect(error.message).toMatch(/authentication failed/i);
    await expect.poll(() => warnings).toEqual([expect.stringMatching(/authentication failed/i)]);
    expect(error.message + warnings[0]).not.toContain('mistaken-password');
  });

  it('works with SASL and no TLS', async () => {
    const { saslAddress, username, password } = broker.security;
    const sasl = { mechanism: 'scram-sha-512', username, password } as const;
    await expectRoundTrip(client(saslAddress, { topics: [await allowed()], sasl }));
  });

  it('presents a client certificate, and is refused without one', async () => {
    const { mutualTlsAddress, ca, cert, key } = broker.security;
    await expectRoundTrip(client(mutualTlsAddress, { tls: { ca, cert, key } }));
    await expect(client(mutualTlsAddress, { tls: { ca } }).publish(['a'])).rejects.toThrow('Cannot publish');
  });

  it('refuses a broker whose certificate it does not trust', async () => {
    const { publish } = client(broker.security.saslTlsAddress, { tls: {} });
    await expect(publish(['a'])).rejects.toThrow(/self.signed certificate/);
  });

  it('works with existing topics when it may not create any', async () => {
    const topic = await allowed([Operation.WRITE, Operation.READ]);
    const restricted = saslClient(topic, 'plain');
    await expect(restricted.publish(['a'])).rejects.toThrow(/cannot be created.*TOPIC_AUTHORIZATION_FAILED/);

    await client(broker.address, { topics: [topic] }).publish(['by the operator']);
    await expectRoundTrip(restricted);
  });
});
