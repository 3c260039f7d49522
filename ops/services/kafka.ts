import { randomBytes, X509Certificate } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { kafkaJars } from './jars.js';
import { freePort, HOST, launch, temporaryFolder, type Server } from './server.js';
import { missing, run } from './tools.js';

/** The broker's SASL_SSL listener, with the mechanism PLAIN. */
export interface SecureListener {
  readonly broker: string;
  /** The path of a PEM file with the broker's self-signed certificate. */
  readonly ca: string;
  readonly username: string;
  readonly password: string;
}

export interface KafkaServer extends Server {
  /** The plain listener, as host:port. */
  readonly broker: string;
  readonly secure: SecureListener;
}

/** A small heap and the quick compiler alone: these favour starting soon over peak throughput. */
const JVM = ['-Xmx512m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-XX:-UsePerfData'];

/** One node, with short waits, so that a test of a rebalance or an abandoned transaction takes seconds. */
const SETTINGS = `
process.roles=broker,controller
node.id=1
controller.listener.names=CONTROLLER
inter.broker.listener.name=PLAINTEXT
listener.security.protocol.map=PLAINTEXT:PLAINTEXT,SECURE:SASL_SSL,CONTROLLER:PLAINTEXT
sasl.enabled.mechanisms=PLAIN
ssl.keystore.type=PKCS12
auto.create.topics.enable=false
offsets.topic.replication.factor=1
offsets.topic.num.partitions=2
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
transaction.state.log.num.partitions=2
transaction.abort.timed.out.transaction.cleanup.interval.ms=1000
group.initial.rebalance.delay.ms=0
group.min.session.timeout.ms=1000
broker.heartbeat.interval.ms=500
log.cleaner.dedupe.buffer.size=16777216
log.index.size.max.bytes=1048576
`;

/** Makes a key store for localhost, and returns its certificate as PEM. */
async function selfSign(keyStore: string, password: string): Promise<string> {
  const store = ['-keystore', keyStore, '-storepass', password, '-alias', 'broker'];
  const subject = ['-dname', 'CN=localhost', '-ext', `SAN=dns:localhost,ip:${HOST}`];
  await run('keytool', ['-genkeypair', '-keyalg', 'EC', '-validity', '30', ...subject, ...store]);
  return new X509Certificate(await run('keytool', ['-exportcert', '-rfc', ...store])).toString();
}

export async function startKafka({ port }: { readonly port?: number } = {}): Promise<KafkaServer> {
  const version = /version "(\d+)/.exec(await run('java', ['-version']));
  if (Number(version?.[1]) < 17) throw missing('java');
  const java = [...JVM, '-cp', join(await kafkaJars(), '*')];
  const broker = `${HOST}:${await freePort(port)}`;
  const folder = temporaryFolder('kafka');
  const [file, keyStore, ca] = ['server.properties', 'broker.p12', 'ca.pem'].map((name) =>
    join(folder, name),
  );
  const username = 'tallyflow';
  const password = randomBytes(12).toString('hex');
  writeFileSync(ca, await selfSign(keyStore, password));

  const controller = `${HOST}:${await freePort()}`;
  const securePort = await freePort();
  const secure = { broker: `localhost:${securePort}`, ca, username, password };
  const login = 'org.apache.kafka.common.security.plain.PlainLoginModule';
  writeFileSync(
    file,
    `${SETTINGS}
log.dirs=${join(folder, 'data')}
controller.quorum.voters=1@${controller}
listeners=PLAINTEXT://${broker},SECURE://${HOST}:${securePort},CONTROLLER://${controller}
advertised.listeners=PLAINTEXT://${broker},SECURE://${secure.broker}
ssl.keystore.location=${keyStore}
ssl.keystore.password=${password}
listener.name.secure.plain.sasl.jaas.config=${login} required user_${username}="${password}";
`,
  );
  const cluster = `--cluster-id=${randomBytes(16).toString('base64url')}`;
  await run('java', [...java, 'kafka.tools.StorageTool', 'format', cluster, '--config', file]);
  const server = await launch({
    name: 'Kafka',
    folder,
    command: 'java',
    args: [...java, 'kafka.Kafka', file],
    ready: /Kafka Server started/,
  });
  return { ...server, broker, secure };
}
