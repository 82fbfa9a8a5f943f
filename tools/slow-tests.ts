/**
 * The test files that `npm test` leaves to `npm run test:all`. They start in this order, the longest first, since one
 * that started last would leave the other workers idle.
 */
export const SLOW_TESTS: readonly string[] = [
  'tools/chaos/test/runs.test.ts', // faults, with Kafka
  'apps/cli/test/relay.test.ts', // Kafka
  'apps/cli/test/failover/standby.test.ts', // faults, and waits out real timeouts
  'apps/cli/test/failover/lost-commits.test.ts', // faults, with Kafka
  'libs/stream/test/kafka-cluster.test.ts', // three Kafka brokers
  'apps/console/test/screens.test.ts', // the browser
  'apps/cli/test/upgrade/rolling.test.ts', // a second build, and a dozen servers
  'apps/server/test/properties.test.ts', // long random runs
  'apps/console/test/investigation.test.ts', // the browser
  'apps/gateway/test/model.test.ts', // waits for notices and restarts
  'apps/gateway/test/streams.test.ts', // a gigabyte each way
  'apps/gateway/test/examples.test.ts', // Python, Java, kube-apiserver and the browser
  'apps/gateway/test/egress.test.ts', // waits for restarts
  'apps/gateway/test/replicas.test.ts', // Redis
  'apps/gateway/test/command.test.ts', // some twenty processes in a row
  'apps/gateway/test/collectors.test.ts', // Jaeger, and a dozen processes
  'apps/gateway/test/forward-auth.test.ts', // nginx and Traefik
  'apps/server/test/transmitter/own-receiver.test.ts', // waits for a stream's checks and polls
  'apps/server/test/transmitter/stream-delivery.test.ts', // waits for pushes, a long poll and restarts
  'apps/cli/test/kubernetes/manifests.test.ts', // Helm, kube-apiserver and etcd
  'apps/cli/test/backup-external.test.ts', // some twenty processes in a row
  'apps/gateway/test/traces.test.ts', // eight processes
  'apps/cli/test/doctor.test.ts', // Kafka, a standby and PgBouncer
  'apps/cli/test/failover/pooler.test.ts', // PgBouncer
  'apps/cli/test/tutorial.test.ts', // some fifteen processes
  'apps/server/test/lagging-standby.test.ts', // a primary and a standby
  'apps/cli/test/demo-examples.test.ts', // some twenty processes in a row
  'apps/cli/test/schema.test.ts', // a dozen processes in a row
  'apps/cli/test/forward-proxy.test.ts', // several processes, and waits out a real timeout
  'apps/cli/test/slow-clients.test.ts', // waits out real timeouts
  'libs/stream/test/kafka.test.ts', // Kafka
  'apps/server/test/fuzz/files.test.ts', // long random runs
  'apps/server/test/retention.test.ts', // waits for the archiver's turns
  'apps/server/test/partitions.test.ts', // many restarts, and waits for the archiver's turns
  'apps/server/test/log-start.test.ts', // waits for the archiver's turns
  'apps/cli/test/crash.test.ts', // faults
  'apps/server/test/fuzz/tokens.test.ts', // long random runs
  'apps/cli/test/limits/worst-shapes.test.ts', // megabytes of bad input
  'apps/cli/test/limits/contract.test.ts', // floods and megabytes
  'apps/console/test/editing.test.ts', // the browser
  'apps/console/test/connect.test.ts', // the browser, and three gateways
  'apps/console/test/roles.test.ts', // the browser
  'apps/console/test/changes.test.ts', // the browser
  'apps/cli/test/audit.test.ts', // dozens of processes in a row
  'apps/cli/test/backup.test.ts', // several servers in a row
  'apps/server/test/trust/refresh-tokens.test.ts', // many signatures by xmlsec1
  'apps/server/test/provider-signals.test.ts', // waits for the followers' turns
  'apps/cli/test/admin.test.ts', // dozens of processes in a row
  'apps/cli/test/supervised.test.ts', // several servers in a row
  'apps/cli/test/lifetime.test.ts', // several servers in a row
  'apps/server/test/rebuild.test.ts', // waits for the followers' turns
  'apps/server/test/detections.test.ts', // waits for the followers' turns
  'apps/server/test/certificate-headers.test.ts', // a server for each proxy's format
  'apps/server/test/provider-streams.test.ts', // waits for the checks of streams
  'apps/server/test/sinks.test.ts', // waits out retries
  'apps/server/test/threads/large-inputs.test.ts', // megabytes, and faults
  'apps/server/test/threads/pool.test.ts', // faults
  'apps/server/test/node-faults.test.ts', // faults
  'apps/server/test/upgrade/today.test.ts', // several servers in a row
  'apps/cli/test/safe-changes.test.ts', // dozens of processes in a row
  'apps/server/test/saml-names.test.ts', // many signatures by xmlsec1
  'apps/server/test/certificate-algorithms.test.ts', // many keys by openssl
  'tools/structure/test/check.test.ts', // a run of the tool for each rule
  'apps/console/test/provider.test.ts', // the browser
  'apps/cli/test/providers.test.ts', // waits for the checks of a stream
  'apps/console/test/set-up.test.ts', // the browser
  'apps/console/test/delivery.test.ts', // the browser
  'apps/server/test/providers/form-post.test.ts', // the browser
  'apps/server/test/kubernetes.test.ts', // kube-apiserver and etcd
  'apps/server/test/scim/ping-client.test.ts', // Java and Maven
  'libs/store/test/connecting.test.ts', // a PostgreSQL of its own
  'libs/sdk/test/package.test.ts', // an install
  'apps/server/test/overload.test.ts', // floods
  'libs/stream/test/kafka-security.test.ts', // Kafka
  'libs/stream/test/kafka-launcher.test.ts', // Kafka
  'apps/server/test/fuzz/certificates.test.ts', // long random runs
  'apps/server/test/real-proxies.test.ts', // nginx, HAProxy, Caddy and Traefik
  'apps/server/test/workerd.test.ts', // workerd
];
