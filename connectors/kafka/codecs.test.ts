import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import kafkajs from 'kafkajs';
import { describe, expect, it } from 'vitest';
import { MAX_UNPACKED_BYTES, registerCodecs } from './codecs.js';
import { COMPRESSIONS } from './options.js';

registerCodecs();
const pack = (name, buffer) => kafkajs.CompressionCodecs[COMPRESSIONS[name]]().compress({ buffer });
const unpack = (name, data) => kafkajs.CompressionCodecs[COMPRESSIONS[name]]().decompress(data);
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');

describe.each(['gzip', 'snappy', 'lz4', 'zstd'])('%s', (name) => {
  it('unpacks what it packs', async () => {
    await fc.assert(
      fc.asyncProperty(
        fc.uint8Array({ minLength: 1 }),
        fc.integer({ min: 1, max: 300_000 }),
        async (fill, size) => {
          const data = Buffer.alloc(size, fill);
          expect(data.equals(await unpack(name, await pack(name, data)))).toBe(true);
        },
      ),
      { numRuns: 25, examples: [1, 255, 256, 65_791, 65_792].map((size) => [Uint8Array.of(7), size]) },
    );
  });

  it('refuses a batch that is cut short', async () => {
    const packed = await pack(name, Buffer.alloc(5000, 'zone A holds 12. '));
    for (const length of [1, 7, packed.length - 1])
      await expect(unpack(name, packed.subarray(0, length))).rejects.toThrow(/cannot be unpacked/);
  });

  it('refuses a batch that unpacks to more than the limit', async () => {
    const large = Buffer.alloc(MAX_UNPACKED_BYTES + 1);
    const packed = name === 'gzip' ? gzipSync(large, { level: 1 }) : await pack(name, large);
    await expect(unpack(name, packed)).rejects.toThrow(/unpacks to over 64 MiB/);
  });
});

// These are written by hand from each format's specification.
it("reads snappy in the framing of Java's client", async () => {
  const framed = hex('82534e4150505900 00000001 00000001  00000005 03 08 616263  00000004 02 04 6465');
  expect(String(await unpack('snappy', framed))).toBe('abcde');
});

it('reads zstd frames that do not give their length, and bounds them', async () => {
  const repeat = (length, last) => {
    const block = Buffer.from('...a');
    block.writeUIntLE((length << 3) | 2 | last, 0, 3);
    return block;
  };
  const frame = (blocks) =>
    Buffer.concat([hex('28b52ffd 00 58'), ...Array(blocks).fill(repeat(2 ** 17, 0)), repeat(3, 1)]);
  expect(String(await unpack('zstd', Buffer.concat([frame(0), frame(0)])))).toBe('aaaaaa');
  expect((await unpack('zstd', frame(16))).equals(Buffer.alloc(2 ** 21 + 3, 'a'))).toBe(true);
  await expect(unpack('zstd', frame(512))).rejects.toThrow(/unpacks to over/);
});
