import { setTimeout as sleep } from 'node:timers/promises';
import type { Kafka, Message, Producer } from 'kafkajs';
import { MINUTE, SECOND } from '../../records/duration.js';
import { InputError, quote } from '../../records/errors.js';
import type { Logger } from '../../records/ports.js';
import { causes, isKafkaError } from './client.js';

const [FIRST_WAIT, LONGEST_WAIT] = [SECOND / 4, 10 * SECOND];
/** How long a delivery may still take once the run is told to stop. */
const GRACE = 5 * SECOND;

/** Refusals that waiting will not mend, with their remedies. */
const REMEDIES: readonly [RegExp, string][] = [
  [
    /MESSAGE_TOO_LARGE|RECORD_LIST_TOO_LARGE/,
    "raise the topic's max.message.bytes to Kafka's default of 1 MiB",
  ],
  [/AUTHORIZATION_FAILED/, 'let this user write to the topic'],
  [/INVALID_SESSION_TIMEOUT/, 'correct sessionTimeout'],
  [/SASLAuthentication/, 'check sasl.username and sasl.password'],
  [/INVALID_RECORD|INVALID_TIMESTAMP|UNSUPPORTED_|INVALID_REQUIRED_ACKS/, "check the topic's settings"],
];
/** The broker no longer knows this producer's sequence numbers. */
const FORGOTTEN = /OUT_OF_ORDER_SEQUENCE|DUPLICATE_SEQUENCE|UNKNOWN_PRODUCER_ID|PRODUCER_EPOCH/;

const kindsOf = (error: unknown): string =>
  causes(error)
    .map(({ name, type }) => `${name} ${type}`)
    .join();

/** What the user must do, if Kafka's refusal is one that waiting will not cure. */
export function remedyFor(error: unknown): string | undefined {
  return REMEDIES.find(([pattern]) => pattern.test(kindsOf(error)))?.[1];
}

export interface Sender {
  /** Resolves once every replica in sync has these messages. After a failure, nothing more may be sent. */
  send(messages: Message[]): Promise<void>;
  close(): Promise<void>;
}

/** An idempotent producer that waits out an outage, until `stop`. */
export function createSender(
  kafka: Kafka,
  target: { readonly topic: string; readonly compression: number },
  log: Logger,
  stop?: AbortSignal,
): Sender {
  const { topic } = target;
  let producer: Producer | undefined;
  const close = async (): Promise<void> => {
    const closing = producer?.disconnect().catch(() => undefined);
    producer = undefined;
    await Promise.race([closing, sleep(SECOND, undefined, { ref: false })]);
  };
  const stopped = (): Error =>
    new Error(`the run was stopped while Kafka was not taking messages for the topic ${quote(topic)}`);

  async function persist(messages: Message[]): Promise<void> {
    let lastSaid = -Infinity;
    for (let wait = FIRST_WAIT; ; wait = Math.min(2 * wait, LONGEST_WAIT)) {
      try {
        // The same producer sends the same messages again, so a broker that has them already drops the repeat.
        // kafkajs cannot be told to stop retrying, so it is allowed the fewest retries that it accepts.
        const current = (producer ??= kafka.producer({
          idempotent: true,
          allowAutoTopicCreation: false,
          retry: { retries: 1 },
        }));
        await current.connect();
        await current.send({ ...target, messages, acks: -1 });
        if (lastSaid > -Infinity) log.info({ topic }, 'Kafka takes messages again.');
        return;
      } catch (error) {
        if (!isKafkaError(error)) throw error;
        const [said, remedy] = [causes(error).at(-1)?.message, remedyFor(error)];
        if (remedy)
          throw new InputError(`Kafka refused messages for the topic ${quote(topic)} (${said}); ${remedy}`);
        if (FORGOTTEN.test(kindsOf(error))) await close();
        if (performance.now() - lastSaid >= MINUTE) {
          lastSaid = performance.now();
          log.warn({ topic }, `Kafka is not taking messages, so the pipeline waits: ${said}.`);
        }
      }
      await sleep(wait, undefined, { signal: stop }).catch(() => Promise.reject(stopped()));
    }
  }

  const send = (messages: Message[]): Promise<void> =>
    new Promise((resolve, reject) => {
      let timer: NodeJS.Timeout | undefined;
      const hurry = (): unknown => (timer = setTimeout(() => reject(stopped()), GRACE));
      if (stop?.aborted) hurry();
      stop?.addEventListener('abort', hurry);
      void persist(messages)
        .then(resolve, reject)
        .finally(() => {
          clearTimeout(timer);
          stop?.removeEventListener('abort', hurry);
        });
    });
  return { send, close };
}
