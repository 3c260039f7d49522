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

test.each(['utf8', 'utf16le'] as const)('%s is read, with a byte-order mark too', async (encoding) => {
  expect(await read(encoding, '\uFEFF')).toEqual({ zone: 'Café' });
});

test('a code page is refused, and no name is garbled', async () => {
  await expect(read('latin1')).rejects.toThrow('save it as UTF-8');
});
