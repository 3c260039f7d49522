import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scratchFiles } from '../../test/scratch-files.js';
import { csvParser } from './csv.js';
import { CHUNK_BYTES, MAX_ROW_BYTES, openText, readChunk, START } from './text.js';

const { file } = scratchFiles();

async function rowsOf(content) {
  const all = [];
  const text = await openText(file(content));
  for (let chunk, at = START; (chunk = await readChunk(text, at, csvParser('comma'), true)); at = chunk.next)
    all.push(...chunk.rows);
  await text.handle.close();
  const bad = all.find((row) => row.fault);
  if (bad) throw new Error(`line ${bad.line}: ${bad.fault}`);
  return all.map(({ cells, line }) => ({ cells, line }));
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
          if (cells.some((one) => one.trim()))
            expected.push({ cells: cells.map((one) => one.trim().replaceAll('\r', '')), line });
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
  [/line 4: a quote is out of place/, 'a,b\r\n"1\r\n",2\r\n3,"4"5\r\n'],
  [/line 2: the line is longer/, `a\n${'x'.repeat(MAX_ROW_BYTES + 1)}`],
])('refuses with %s', (message, content) => expect(rowsOf(content)).rejects.toThrow(message));
