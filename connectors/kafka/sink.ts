import { z } from 'zod';
import { defineSink, type SinkContext } from '../../records/components.js';
import { InputError } from '../../records/errors.js';
import type { Sink } from '../../records/ports.js';
import { Rejection, type Row, ROW_KINDS } from '../../records/streams.js';
import { messageOf } from './messages.js';
import { COMPRESSIONS, connectionOptions } from './options.js';

/** Of a key and its value, before compression. */
const MAX_MESSAGE_BYTES = 256 * 1024;
/** Messages are sent once this much has gathered. With one more, that is within Kafka's default limit of 1 MiB. */
const REQUEST_BYTES = 512 * 1024;
/** More than Kafka adds to each message. */
const OVERHEAD_BYTES = 32;

const sinkOptions = z.strictObject({
  ...connectionOptions,
  compression: z
    .enum(Object.keys(COMPRESSIONS) as (keyof typeof COMPRESSIONS)[])
    .default('none')
    .describe('How each batch of messages is compressed.'),
});

const sameBrokers = (a: readonly string[], b: readonly string[]): boolean =>
  a.every((broker) => b.includes(broker)) && b.every((broker) => a.includes(broker));

async function open(options: z.output<typeof sinkOptions>, context: SinkContext): Promise<Sink<Row>> {
  const { streams, log, stop } = context;
  const [{ connect }, { createSender }] = await Promise.all([import('./client.js'), import('./producer.js')]);
  const { kafka } = await connect(options, log);
  const target = { topic: options.topic, compression: COMPRESSIONS[options.compression] };
  const transaction =
    context.transaction && sameBrokers(context.transaction.brokers, options.brokers)
      ? context.transaction
      : undefined;
  if (context.transaction && !transaction)
    log.warn(
      { topic: options.topic },
      "This sink's brokers are not those of the source, so it is outside the transaction and may repeat records.",
    );

  const sender = createSender(kafka, target, log, stop);
  let waiting: { key: string; value: string }[] = [];
  let waitingBytes = 0;
  let failure: unknown;
  const deliver = async (): Promise<void> => {
    if (failure) throw failure;
    if (waiting.length > 0)
      await sender.send(waiting).catch((error: unknown) => Promise.reject((failure = error)));
    [waiting, waitingBytes] = [[], 0];
  };

  return {
    async write(rows, stream) {
      const kind = streams.get(stream) ?? 'records';
      const reject = (why: Rejection['kind'], reason: string, row: Row): void => {
        // A dead letter is in the store already, and another made of it would come back here without end.
        if (kind === 'deadLetters')
          log.warn({ topic: options.topic }, `A dead letter was not passed on: ${reason}.`);
        else context.reject(new Rejection(why, reason, row, row.place));
      };
      for (const row of rows) {
        let message;
        try {
          message = messageOf(row, kind);
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
          reject('undeliverable', error.reason, row);
          continue;
        }
        const bytes = Buffer.byteLength(message.key) + Buffer.byteLength(message.value);
        if (bytes > MAX_MESSAGE_BYTES)
          reject('limit', `it is larger than a Kafka message's limit of ${MAX_MESSAGE_BYTES} bytes`, row);
        else if (transaction) transaction.send(row, { ...target, ...message });
        else {
          waiting.push(message);
          if ((waitingBytes += bytes + OVERHEAD_BYTES) >= REQUEST_BYTES) await deliver();
        }
      }
    },
    prepare: deliver,
    async finish() {
      await deliver();
      await sender.close();
    },
    abort: sender.close,
    queued: () => waiting.length,
  };
}

export const kafkaSink = defineSink({
  type: 'kafka',
  summary:
    "Sends each row to a Kafka topic as JSON, keyed by site, in the form that its kind's file in `schemas/` gives. " +
    'With `from: deadLetters` it makes a dead-letter topic.',
  options: sinkOptions,
  example:
    "{ type: kafka, from: crowd.occupancy, brokers: ['kafka:9092'], topic: occupancy, compression: zstd }",
  accepts: ROW_KINDS,
  delivery:
    "If the pipeline's source is Kafka with the same `brokers`, exactly once for a `read_committed` consumer: " +
    'messages, state and offsets commit in one transaction. Otherwise at least once, in order for each site: all is ' +
    'delivered before each checkpoint, and after a crash or the failure of a broker, identical final records may ' +
    `be repeated. An outage holds up the pipeline and loses nothing. A row over ${MAX_MESSAGE_BYTES / 1024} KiB becomes a dead letter.`,
  // It keeps nothing in a checkpoint.
  stateKey: () => 1,
  open,
});
