import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scratchFiles } from '../../test/scratch-files.js';
import { readCsv } from './csv.js';
import { CHUNK_BYTES, MAX_ROW_BYTES } from './text.js';

const { file } = scratchFiles();

async function rowsOf(content) {
  const all = [];
  for await (const { rows } of readCsv(file(content)))
    all.push(...rows.map(({ cells, line }) => ({ cells, line })));
  return all;
}

test('cells and line numbers survive any quoting, line end and chunk boundary', async () => {
  const cell = fc.string({
    unit: fc.constantFrom('a', 'é', '🚲', ' ', ',', '"', '\n', '\r\n'),
    maxLength: 4,
  });
  const table = fc.array(fc.array(cell, { minLength: 1, maxLength: 3 }), { maxLength: 6 });
  await fc.assert(
    fc.asyncProperty(
      table,
      fc.constantFrom('\n', '\r\n', '\r'),
      fc.nat(40),
      fc.boolean(),
      async (rows, end, gap, ended) => {
        // The first row is as long as it takes to put the end of a chunk among the others.
        let text = 'x'.repeat(CHUNK_BYTES - gap);
        const expected = [];
        for (const cells of rows) {
          text += end;
          const line = text.split(/\r\n|\n|\r/).length;
          if (cells.some((one) => one.trim())) expected.push({ cells: cells.map((one) => one.trim()), line });
          text += cells.map((one) => (/[",\n]/.test(one) ? `"${one.replaceAll('"', '""')}"` : one)).join(',');
        }
        expect((await rowsOf(ended ? text + end : text)).slice(1)).toEqual(expected);
      },
    ),
    { numRuns: 150 },
  );
});

test('a quoted cell may span many chunks', async () => {
  const rows = await rowsOf(`\uFEFF"a",b\n"${'x""\n'.repeat(CHUNK_BYTES)}",1\nlast,2`);
  expect(rows.map(({ line }) => line)).toEqual([1, 2, CHUNK_BYTES + 3]);
  expect(rows[0].cells).toEqual(['a', 'b']);
  expect(rows[1].cells[0]).toHaveLength(3 * CHUNK_BYTES - 1);
});

test.each([
  [/line 3: a quote opens/, 'a,b\n1,2\n3,"4\n5,6\n'],
  [/line 2: a quote opens/, `a\n"${`${'x'.repeat(999)}\n`.repeat(MAX_ROW_BYTES / 900)}"`],
  [/line 4: a quote is out of place/, 'a,b\r\n"1\r\n",2\r\n3,4"\r\n'],
  [/line 2: the line is longer/, `a\n${'x'.repeat(MAX_ROW_BYTES + 1)}`],
  [/line 3: the text is not UTF-8/, Buffer.from('a\r\nb\r\ncafé\r\n', 'latin1')],
  [/UTF-16/, Buffer.from('\uFEFFa,b\n', 'utf16le')],
  [/UTF-16/, Buffer.from('a,b\n', 'utf16le')],
  [/gzip/, gzipSync('a,b\n')],
])('refuses with %s', (message, content) => expect(rowsOf(content)).rejects.toThrow(message));
