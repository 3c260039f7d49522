import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { readGeoJson } from './polygon-file.js';

const folder = mkdtempSync(join(tmpdir(), 'geojson-'));
afterAll(() => rmSync(folder, { recursive: true }));

function read(encoding: BufferEncoding, mark = '') {
  const path = join(folder, `${encoding}.geojson`);
  writeFileSync(path, `${mark}{"zone":"Café"}`, encoding);
  return readGeoJson(path);
}

test('UTF-8 is read, with a byte-order mark too', async () => {
  expect(await read('utf8', '\uFEFF')).toEqual({ zone: 'Café' });
});

test.each(['latin1', 'utf16le'] as const)('%s is refused, and no name is garbled', async (encoding) => {
  await expect(read(encoding)).rejects.toThrow('save it as UTF-8');
});
