import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFiles } from '../../test/scratch-files.js';
import { MAX_MODEL_BYTES, openModelSink, readModelText } from './model-file.js';

const { file, folder } = scratchFiles();

test('a model is read back as it was written, on one line longer than a table may have', async () => {
  const path = join(folder(), 'model.json');
  const model = { zone: 'Tøyen', filler: 'x'.repeat(9 * 2 ** 20) };
  const sink = await openModelSink(path);
  await sink.write([model]);
  await sink.publish();
  expect(JSON.parse(await readModelText(path))).toEqual(model);
});

test('a byte-order mark is dropped, and other encodings are refused', async () => {
  expect(await readModelText(file('\uFEFF{}'))).toBe('{}');
  await expect(readModelText(file(Buffer.from('{}', 'utf16le')))).rejects.toThrow(/not UTF-8/);
});

test('a file past the limit is refused', async () => {
  const path = file('{}');
  truncateSync(path, MAX_MODEL_BYTES + 1);
  await expect(readModelText(path)).rejects.toThrow(/larger than the limit of 256 MiB/);
});
