// Finds Apache Kafka's jars. Maven resolves them once, into a cache that every checkout shares.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import path from 'node:path';

export const KAFKA_VERSION = '4.4.0';
export const CACHE = path.join(process.env.XDG_CACHE_HOME || path.join(homedir(), '.cache'), 'onward', 'kafka');

const OLDEST_JAVA = 17;
const JARS = path.join(CACHE, `jars-${KAFKA_VERSION}`);
const COPY_JARS = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';
// Maven is a batch file on Windows.
const shell = process.platform === 'win32';

// Kafka's own dependencies include no logging back end.
const POM = `<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>onward</groupId><artifactId>local-kafka</artifactId><version>1</version>
  <dependencies>
    <dependency><groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId><version>${KAFKA_VERSION}</version></dependency>
    <dependency><groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version></dependency>
  </dependencies>
</project>`;

/** @returns {string | undefined} why no broker can run on this machine */
export function missingTool() {
  const java = spawnSync('java', ['-version'], { encoding: 'utf8' });
  if (java.status !== 0) return `Kafka needs Java ${OLDEST_JAVA} or later, and no working "java" is on the PATH.`;
  const major = Number(/version "(?:1\.)?(\d+)/.exec(java.stderr)?.[1]);
  if (major < OLDEST_JAVA) return `Kafka needs Java ${OLDEST_JAVA} or later, and "java" on the PATH is Java ${major}.`;
  if (existsSync(JARS) || spawnSync('mvn', ['--version'], { shell }).status === 0) return undefined;
  return 'Maven must fetch Kafka once, and no working "mvn" is on the PATH.';
}

/** @returns {string} a Java class path */
export function kafkaClassPath() {
  if (!existsSync(JARS)) fetchJars();
  return path.join(JARS, '*');
}

/**
 * The jars appear by one rename, so neither an interrupted run nor two at once leave half a cache.
 * @returns {void}
 */
function fetchJars() {
  console.error(`Fetching Apache Kafka ${KAFKA_VERSION} with Maven, once, into ${CACHE}...`);
  mkdirSync(CACHE, { recursive: true });
  const cwd = mkdtempSync(path.join(CACHE, 'fetch-'));
  try {
    writeFileSync(path.join(cwd, 'pom.xml'), POM);
    const args = ['--batch-mode', '--quiet', COPY_JARS, '-DoutputDirectory=jars', '-DincludeScope=runtime'];
    const maven = spawnSync('mvn', args, { cwd, shell, encoding: 'utf8' });
    if (maven.status !== 0) throw new Error(`${maven.stdout}${maven.stderr}\nMaven could not fetch Kafka.`);
    renameSync(path.join(cwd, 'jars'), JARS);
  } catch (error) {
    if (!existsSync(JARS)) throw error;
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}
