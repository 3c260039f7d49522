import { readFile } from 'node:fs/promises';
import { type ConnectionOptions, createSecureContext } from 'node:tls';
import kafkajs, { type Kafka, type KafkaConfig } from 'kafkajs';
import { SECOND } from '../../records/duration.js';
import { InputError, quote } from '../../records/errors.js';
import type { Logger } from '../../records/ports.js';
import { fileError } from '../files/file-errors.js';
import { registerCodecs } from './codecs.js';
import type { Connection } from './options.js';
import './patches.js';

/** How long a broker has to accept a connection, and at the start to answer. */
const PATIENCE = 5 * SECOND;

/** Whether kafkajs threw this of its own accord, and not for a fault of ours or a batch that cannot be unpacked. */
export const isKafkaError = (error: unknown): boolean =>
  error instanceof Error &&
  error.name.startsWith('KafkaJS') &&
  !causes(error).some((cause) => cause instanceof InputError);

/** The error and all that lie behind it, outermost first. */
export function causes(error: unknown): (Error & { type?: string; code?: unknown })[] {
  return error instanceof Error ? [error, ...causes(error.cause)] : [];
}

async function tlsOf({ tls = false }: Connection): Promise<ConnectionOptions | boolean> {
  if (typeof tls === 'boolean') return tls;
  const read = async (path?: string): Promise<string | undefined> => {
    if (path === undefined) return undefined;
    const text = await readFile(path, 'utf8').catch((error: unknown) => {
      throw fileError(error, 'read', path);
    });
    if (!text.includes('-----BEGIN ')) throw new InputError('it is not a PEM file', { source: path });
    return text;
  };
  const files = { ca: await read(tls.ca), cert: await read(tls.cert), key: await read(tls.key) };
  try {
    createSecureContext(files);
  } catch (error) {
    throw new InputError(
      `this certificate cannot be used with the key ${tls.key} (${(error as Error).message}); give a matching pair, with no passphrase`,
      { source: tls.cert ?? 'tls' },
    );
  }
  return files;
}

/** What is wrong and how to mend it, from an error at the first contact. */
function diagnose(error: unknown, { topic, tls, sasl }: Connection): string {
  const chain = causes(error);
  const text = chain.map(({ name, type, code, message }) => `${name} ${type} ${code} ${message}`).join('\n');
  const said = (chain.at(-1)?.message ?? String(error))
    .replace(/^Connection error: /, '')
    .trim()
    .split('\n')[0];
  if (/UNKNOWN_TOPIC_OR_PARTITION/.test(text))
    return `there is no topic ${quote(topic)}; create it, or correct topic`;
  if (/AUTHORIZATION_FAILED/.test(text))
    return `this user may not use the topic ${quote(topic)}; grant it access`;
  if (/UNSUPPORTED_SASL_MECHANISM|mechanism is not supported/.test(text))
    return `the broker does not offer the SASL mechanism ${sasl?.mechanism}; correct sasl.mechanism`;
  if (/ILLEGAL_SASL_STATE/.test(text))
    return 'the broker does not use SASL on this port; remove sasl, or correct the port';
  if (/SASL/.test(text))
    return `the broker refused the user ${quote(sasl?.username ?? '')}; check sasl.username and sasl.password`;
  if (/alert (bad certificate|certificate|unknown ca)/.test(text))
    return 'the broker wants a client certificate that it trusts; check tls.cert and tls.key';
  if (/ALTNAME/.test(text))
    return `the broker's certificate is for another name (${said}); use that name in brokers`;
  if (/CERT|certificate/.test(text))
    return `the broker's certificate is not trusted (${said}); give its authority's certificate as tls.ca`;
  if (/ECONNREFUSED|ENOTFOUND|EAI_AGAIN|E(HOST|NET)UNREACH|Connection timeout/.test(text))
    return `no broker answers (${said || 'connection refused'}); check brokers, and that Kafka is running`;
  const guess = tls
    ? sasl
      ? 'does not use tls'
      : 'needs sasl or does not use tls'
    : sasl
      ? 'needs tls'
      : 'needs tls or sasl';
  return `no answer came in Kafka's protocol (${said}); check the port, and whether it ${guess}`;
}

/** Asks each listed broker once, without retries, and takes the first answer. Gives the number of partitions. */
async function probe(config: KafkaConfig, options: Connection): Promise<number> {
  const ask = async (broker: string): Promise<number> => {
    const quick = { brokers: [broker], retry: { retries: 0 }, requestTimeout: PATIENCE };
    const admin = new kafkajs.Kafka({ ...config, ...quick }).admin();
    try {
      await admin.connect();
      const { topics } = await admin.fetchTopicMetadata({ topics: [options.topic] });
      return topics[0]?.partitions.length ?? 0;
    } finally {
      await admin.disconnect().catch(() => undefined);
    }
  };
  return Promise.any(options.brokers.map(ask)).catch(({ errors }: AggregateError) => {
    const reasons = errors.map((error) => diagnose(error, options));
    // A broker that is down says less than one that refused us.
    const reason = reasons.find((text) => !text.startsWith('no broker')) ?? String(reasons[0]);
    throw new InputError(reason, { source: `Kafka at ${options.brokers.join(', ')}` });
  });
}

/** A client for brokers that answer and have the topic. It holds no connection yet. */
export async function connect(
  options: Connection,
  log: Logger,
): Promise<{ kafka: Kafka; partitions: number }> {
  registerCodecs();
  // This only silences a warning about a change in an earlier version of kafkajs.
  process.env.KAFKAJS_NO_PARTITIONER_WARNING ??= '1';
  const config: KafkaConfig = {
    clientId: 'tallyflow',
    brokers: [...options.brokers],
    ssl: await tlsOf(options),
    // kafkajs adds a function to this object, and the options must stay plain data.
    sasl: structuredClone(options.sasl) as KafkaConfig['sasl'],
    connectionTimeout: PATIENCE,
    // At its own debug level kafkajs logs whole requests, and those of SASL hold the password.
    logLevel: kafkajs.logLevel.INFO,
    logCreator:
      () =>
      ({ namespace, log: { message, broker, error } }) =>
        log.debug({ kafkajs: namespace, broker, error }, message),
  };
  return { partitions: await probe(config, options), kafka: new kafkajs.Kafka(config) };
}
