import { readFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError } from '../../../records/errors.js';
import { scratchFiles } from '../../../test/scratch-files.js';
import { readBytes } from './bytes.js';
import { openText } from './open.js';
import { parquetLines } from './parquet-lines.js';

const { file } = scratchFiles();
const fixture = (name: string) =>
  readFileSync(new URL(`../../../test/formats/${name}.parquet`, import.meta.url));

/** In this process, which is quicker. */
const decode = (bytes: Buffer) =>
  text(
    parquetLines({
      path: 'table',
      size: bytes.length,
      read: (start, length) => new Uint8Array(bytes.subarray(start, start + length)),
      note() {},
      allow() {},
    }),
  );

test('every type and codec', async () => {
  const { handle, size } = await openText(file(gzipSync(fixture('types'))));
  expect(String(await readBytes(handle, 0, size)).split('\n')).toEqual([
    'utc,local,day,clock,id,price,share,zone,at.x',
    '2024-03-01T00:00:00Z,2024-03-01T00:00:00,2024-03-01,01:30:00,9007199254740993,1.234,0.1,007,1',
    ',2024-03-01T00:00:00,,,,,,"a,b",',
    '2024-03-01T00:00:00Z,2024-03-01T00:00:00.250,1969-12-31,23:00:00,-1,-0.3,2,,3',
    '',
  ]);
  await handle.close();
});

test.each([
  ['time-index', 'time,a\n2024-10-27T02:00:00+02:00,1\n2024-10-27T02:00:00+01:00,2\n'],
  ['row-index', 'a\n1\n2\n3\n'],
  ['range-index', 'id,a\n1,7\n2,8\n'],
  ['checksums', 'a,b\none,\ntwo,\n,\n'],
])('%s', async (name, expected) => expect(await decode(fixture(name))).toBe(expected));

const altered = fixture('checksums');
altered.write('x', altered.indexOf('two'));

test.each([
  [/Parquet file is cut short/, fixture('types').subarray(0, 900)],
  [/"id" has a number too long/, fixture('long-id')],
  [/does not match its checksum/, altered],
])('refuses with %s', (message, bytes) => expect(decode(bytes)).rejects.toThrow(message));

test('a refusal reaches the caller from the decoding process', async () => {
  const path = file(fixture('large-group'));
  await expect(openText(path)).rejects.toThrow(`${path}: a row group is larger than the limit`);
});

test('damage that makes the decoder fill memory is an InputError', async () => {
  const bytes = fixture('runs');
  // The page's first run of 7s, of 100 values, becomes one of a billion.
  bytes.set([0xfe, 0xff, 0xff, 0xff, 0x07], bytes.indexOf(Buffer.from([0xc8, 0x01, 0x00])));
  const error = await openText(file(bytes)).catch((error) => error);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(/is damaged, or its row groups need more memory/);
});

test('a damaged byte gives rows of one width or an InputError', () => {
  const sound = fixture('types');
  return fc.assert(
    fc.asyncProperty(fc.noBias(fc.nat(sound.length - 1)), fc.noBias(fc.nat(255)), async (at, byte) => {
      const result = await decode(Buffer.from(sound).fill(byte, at, at + 1)).catch((error) => error);
      if (result instanceof Error) expect(result).toBeInstanceOf(InputError);
      else expect(() => parse(result)).not.toThrow();
    }),
    { numRuns: 150, seed: 10 },
  );
});
