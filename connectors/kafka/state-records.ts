import { createHash } from 'node:crypto';
import type { KafkaMessage, Message } from 'kafkajs';
import { InputError } from '../../records/errors.js';

export const STATE_VERSION = 1;

/** Half of a broker's default limit on a batch. */
export const CHUNK_BYTES = 2 ** 19;

/** One component's state for one site. A partition's own state has the site ''. */
export interface PartitionState {
  readonly component: string;
  readonly site: string;
  /** What the state depends on in the pipeline. */
  readonly fits: string;
  /** Without them, the state is deleted. */
  readonly bytes?: Uint8Array;
}

const checksum = (bytes: Uint8Array): string => createHash('sha1').update(bytes).digest('base64');

/**
 * A partition's states as messages of a compacted topic: one key for each chunk, with the format's version, the
 * number of chunks and a checksum in the headers. It remembers how many chunks each state has there.
 */
export class StateRecords {
  private readonly sizes = new Map<string, number>();
  private read = new Map<string, KafkaMessage>();

  constructor(
    private readonly topic: string,
    private readonly partition: number,
  ) {}

  /** The chunks of a state, and tombstones for those that it no longer has. */
  encode({ component, site, fits, bytes }: PartitionState): Message[] {
    const id = JSON.stringify([site, component]);
    const chunks = bytes ? Math.max(1, Math.ceil(bytes.length / CHUNK_BYTES)) : 0;
    const headers = bytes && {
      version: `${STATE_VERSION}`,
      chunks: `${chunks}`,
      fits,
      checksum: checksum(bytes),
    };
    const messages = Array.from({ length: Math.max(chunks, this.sizes.get(id) ?? 0) }, (_, k) => ({
      partition: this.partition,
      key: JSON.stringify([site, component, k]),
      value: bytes && k < chunks ? Buffer.from(bytes.subarray(k * CHUNK_BYTES, (k + 1) * CHUNK_BYTES)) : null,
      headers,
    }));
    this.sizes.set(id, chunks);
    return messages;
  }

  /** Takes the log's next message. A later one replaces an earlier one with its key. */
  take(message: KafkaMessage): void {
    // A copy, so that the whole fetch that it came in can be freed.
    if (message.value) this.read.set(String(message.key), copyOf(message, message.value));
    else this.read.delete(String(message.key));
  }

  /** The states that the messages taken add up to. */
  decode(): Required<PartitionState>[] {
    const { read } = this;
    const place = { source: `Kafka topic ${this.topic}, partition ${this.partition}` };
    const damaged = (cause: string): InputError =>
      new InputError(
        `the saved state is damaged: ${cause}. To work it out again from the input, run with a new group`,
        place,
      );
    this.read = new Map();
    return [...read].flatMap(([key, { headers = {} }]) => {
      const version = Number(headers.version);
      if (version > STATE_VERSION)
        throw new InputError(
          `the state has format version ${version}, from a newer Tallyflow; upgrade`,
          place,
        );
      if (version !== STATE_VERSION) throw damaged('it holds a message that Tallyflow did not write');
      const [site, component, index] = JSON.parse(key) as [string, string, number];
      if (index > 0) return [];
      const parts = Array.from(
        { length: Number(headers.chunks) },
        (_, k) => read.get(JSON.stringify([site, component, k]))?.value,
      );
      const bytes = Buffer.concat(parts.map((part) => part ?? Buffer.alloc(0)));
      if (checksum(bytes) !== String(headers.checksum))
        throw damaged(`the state of ${component} fails its checksum`);
      this.sizes.set(JSON.stringify([site, component]), parts.length);
      return [{ component, site, fits: String(headers.fits), bytes: new Uint8Array(bytes) }];
    });
  }
}

function copyOf({ headers = {} }: KafkaMessage, value: Buffer): KafkaMessage {
  const texts = Object.fromEntries(Object.entries(headers).map(([name, text]) => [name, String(text)]));
  return { headers: texts, value: Buffer.from(value) } as KafkaMessage;
}
