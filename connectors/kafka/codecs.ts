import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import * as zstd from '@bokuweb/zstd-wasm';
import kafkajs from 'kafkajs';
import * as lz4 from 'lz4-napi';
import * as snappy from 'snappy';
import { InputError } from '../../records/errors.js';
import { COMPRESSIONS } from './options.js';

/** The most that one batch of messages may unpack to. It is checked before the memory is taken. */
export const MAX_UNPACKED_BYTES = 64 * 2 ** 20;

/** A part of a batch that unpacks by itself, with the most that it can unpack to by its headers. */
interface Frame {
  readonly bytes: Buffer;
  readonly most: number;
}

interface Codec {
  pack(data: Buffer): Promise<Buffer>;
  unpack(data: Buffer): Promise<Buffer>;
}

class TooLarge extends Error {}

/** @param first cuts the first frame from the data, and says where it ends */
async function unpackFrames(
  data: Buffer,
  first: (data: Buffer) => Frame & { end: number },
  unpack: (frame: Frame) => Uint8Array,
): Promise<Buffer> {
  const parts: Uint8Array[] = [];
  for (let [at, size] = [0, 0]; at < data.length;) {
    const frame = first(data.subarray(at));
    if (size + frame.most > MAX_UNPACKED_BYTES) throw new TooLarge();
    if ((at += frame.end) > data.length) throw new Error('it is cut short');
    const part = unpack(frame);
    size += part.length;
    parts.push(part);
  }
  return Buffer.concat(parts);
}

/** Java's client puts this and two version numbers before its snappy blocks. librdkafka sends one bare block. */
const XERIAL = Buffer.from('\x82SNAPPY\0', 'latin1');

/** A snappy block starts with its unpacked length, seven bits to a byte. */
function snappyBlock(bytes: Buffer, end = bytes.length): Frame & { end: number } {
  let most = 0;
  for (let i = 0; i < 5; i++) {
    most += (bytes.readUInt8(i) & 0x7f) * 128 ** i;
    if (bytes[i] < 0x80) break;
  }
  return { bytes, most, end };
}

function xerialBlock(data: Buffer): Frame & { end: number } {
  const end = 4 + data.readUInt32BE(0);
  return snappyBlock(data.subarray(4, end), end);
}

/** An LZ4 frame need not give its length, but it gives the largest size of a block. */
function lz4Frame(data: Buffer): Frame & { end: number } {
  if (data.readUInt32LE(0) !== 0x184d2204) throw new Error('it does not start as a frame does');
  const flag = (bit: number): number => (data.readUInt8(4) >> bit) & 1;
  const blockBytes = 4 ** (4 + ((data.readUInt8(5) >> 4) & 7));
  let [end, most] = [7 + 8 * flag(3) + 4 * flag(0), 0];
  for (let header; (header = data.readUInt32LE(end)) !== 0;) {
    const [stored, length] = [header >>> 31, header & 0x7fffffff];
    most += stored ? length : Math.min(blockBytes, 255 * length);
    end += 4 + length + 4 * flag(4);
  }
  end += 4 + 4 * flag(2);
  return { bytes: data.subarray(0, end), most, end };
}

/** Nor need a zstd frame, but a compressed block holds at most 128 KiB (RFC 8878). */
function zstdFrame(data: Buffer): Frame & { end: number } {
  if (data.readUInt32LE(0) !== 0xfd2fb528) throw new Error('it does not start as a frame does');
  const flags = data.readUInt8(4);
  const single = (flags >> 5) & 1;
  const [sizeAt, sizeBytes] = [6 - single + [0, 1, 2, 4][flags & 3], [single, 2, 4, 8][flags >> 6]];
  let [end, most] = [sizeAt + sizeBytes, 0];
  const declared = data.subarray(sizeAt, end).reduceRight((sum, byte) => sum * 256 + byte, 0);
  for (let last = 0; !last;) {
    const header = data.readUIntLE(end, 3);
    const [type, length] = [(header >> 1) & 3, header >> 3];
    most += type === 2 ? 128 * 1024 : length;
    end += 3 + (type === 1 ? 1 : length);
    last = header & 1;
  }
  end += flags & 4;
  return {
    bytes: data.subarray(0, end),
    most: sizeBytes ? declared + (sizeBytes === 2 ? 256 : 0) : most,
    end,
  };
}

let zstdReady: Promise<void> | undefined;
const loadZstd = (): Promise<void> => (zstdReady ??= zstd.init());

const CODECS: Record<Exclude<keyof typeof COMPRESSIONS, 'none'>, Codec> = {
  gzip: {
    pack: (data) => promisify(gzip)(data),
    unpack: (data) => promisify(gunzip)(data, { maxOutputLength: MAX_UNPACKED_BYTES }),
  },
  snappy: {
    pack: async (data) => snappy.compressSync(data),
    unpack(data) {
      const unpack = ({ bytes }: Frame): Buffer => snappy.uncompressSync(bytes, { asBuffer: true }) as Buffer;
      return data.subarray(0, XERIAL.length).equals(XERIAL)
        ? unpackFrames(data.subarray(XERIAL.length + 8), xerialBlock, unpack)
        : unpackFrames(data, snappyBlock, unpack);
    },
  },
  lz4: {
    pack: async (data) => lz4.compressFrameSync(data),
    unpack: (data) => unpackFrames(data, lz4Frame, ({ bytes }) => lz4.decompressFrameSync(bytes)),
  },
  zstd: {
    async pack(data) {
      await loadZstd();
      return Buffer.from(zstd.compress(data, 3));
    },
    async unpack(data) {
      await loadZstd();
      return unpackFrames(data, zstdFrame, ({ bytes, most }) =>
        zstd.decompress(bytes, { defaultHeapSize: most }),
      );
    },
  },
};

/** Gives kafkajs all four of Kafka's codecs. Its own gzip is replaced because that has no bound. */
export function registerCodecs(): void {
  for (const [name, { pack, unpack }] of Object.entries(CODECS)) {
    const refuse = (error: NodeJS.ErrnoException): never => {
      const fault =
        error instanceof TooLarge || error.code === 'ERR_BUFFER_TOO_LARGE'
          ? `unpacks to over ${MAX_UNPACKED_BYTES / 2 ** 20} MiB; lower the producer's batch size`
          : `cannot be unpacked (${error.message}); check the producer`;
      const reason = `a batch of ${name} messages in Kafka ${fault}, and remove the batch with kafka-delete-records`;
      // Unless it is told otherwise, kafkajs fetches the batch again without end, and says nothing.
      throw Object.assign(new InputError(reason), { retriable: false });
    };
    const codec = {
      compress: ({ buffer }: { buffer: Buffer }) => pack(buffer),
      decompress: (data: Buffer) => unpack(data).catch(refuse),
    };
    Object.assign(kafkajs.CompressionCodecs, { [COMPRESSIONS[name as keyof typeof CODECS]]: () => codec });
  }
}
