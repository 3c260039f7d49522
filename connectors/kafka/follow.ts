import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { KafkaMessage } from 'kafkajs';
import { SECOND } from '../../records/duration.js';
import type { Place } from '../../records/errors.js';
import type { Batch, Logger, Source } from '../../records/ports.js';
import type { Rejection } from '../../records/streams.js';
import { connect } from './client.js';
import { throwUnlessPassing } from './group.js';
import { Member } from './member.js';
import type { Connection } from './options.js';
import { BATCH_MESSAGES, type Offsets, startOf } from './tenure.js';

const SESSION_TIMEOUT = 10 * SECOND;
const RETRY = 2 * SECOND;

export interface Following<T> {
  /** The start of the name of each group that it makes. */
  readonly stem: string;
  readonly saved?: Offsets;
  readonly log: Logger;
  read(message: KafkaMessage, place: Place): T | Rejection;
  /** Told when Kafka stops answering, and when the topic is being read again. */
  onContact(inTouch: boolean): void;
}

/**
 * Reads the committed messages of every partition, from saved offsets, and waits out outages. kafkajs reads only
 * as a member of a group, so this makes a group of one, which commits nothing and disturbs no other reader.
 */
export async function followTopic<T>(connection: Connection, following: Following<T>): Promise<Source<T>> {
  const { topic } = connection;
  const { stem, saved, log, read, onContact } = following;
  const { kafka } = await connect(connection, log);
  const offsets = new Map(saved);
  let member: Member | undefined;

  async function* generation(own: Member, stop: AbortSignal): AsyncGenerator<Batch<T>> {
    const { partitions, lost } = await own.assignment(stop);
    const admin = kafka.admin();
    await admin.connect();
    const bounds = await admin.fetchTopicOffsets(topic).finally(() => admin.disconnect());
    for (const index of partitions) offsets.set(index, startOf(index, offsets.get(index), bounds, log));
    const ended = AbortSignal.any([stop, lost]);
    if (ended.aborted) return;
    own.read(new Map(partitions.map((index) => [index, offsets.get(index) ?? '0'])));
    onContact(true);
    while (!ended.aborted) {
      const records = (await own.take(BATCH_MESSAGES, ended)).flatMap(({ partition, messages }) => {
        offsets.set(partition, `${BigInt(messages[messages.length - 1].offset) + 1n}`);
        const source = `${topic}, partition ${partition}`;
        return messages.map((message) => read(message, { source, offset: Number(message.offset) }));
      });
      if (records.length > 0) yield { records, position: new Map(offsets) };
    }
  }

  return {
    live: true,
    async *batches(stop = new AbortController().signal) {
      while (!stop.aborted) {
        // A new group each time, so that no member that has gone is waited for.
        const group = `${stem}-${randomUUID()}`;
        try {
          member = new Member(kafka, { group, topic }, SESSION_TIMEOUT, log);
          await member.join();
          yield* generation(member, stop);
        } catch (error) {
          if (stop.aborted) return;
          throwUnlessPassing(error, group);
          log.debug({ topic, cause: (error as Error).message }, 'Kafka does not answer');
        }
        if (stop.aborted) return;
        onContact(false);
        await member?.leave();
        await sleep(RETRY, undefined, { signal: stop }).catch(() => undefined);
      }
    },
    close: async () => member?.leave(),
    queued: () => member?.queued ?? 0,
  };
}
