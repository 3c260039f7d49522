import fc from 'fast-check';
import { expect, test } from 'vitest';
import { csvCell } from '../../records/csv-cell.js';
import { CsvBuffer, readyCell } from './csv-buffer.js';
import { formatDecimal } from './decimals.js';

const taken = (csv) => Buffer.from(csv.take()).toString();

test('numbers are written as their text would be', () => {
  const powers = Array.from({ length: 24 }, (_, k) => 10 ** (k - 9));
  const values = [
    ...powers.flatMap((power) =>
      [1, 0.9999994, 0.9999996, 1.234567, 1.5, 1.9999999, 2, -3].map((x) => x * power),
    ),
    ...fc.sample(fc.double({ noNaN: true, noDefaultInfinity: true }), { seed: 1, numRuns: 500 }),
    ...Array.from({ length: 5000 }, (_, k) => Math.exp(k / 160 - 15)),
    ...[0, -0, -Number.MIN_VALUE, -Number.MAX_VALUE],
  ];
  const csv = new CsvBuffer(['a'], 'file');
  for (const a of values) csv.row({ a });
  expect(taken(csv)).toBe(values.map((value) => `${formatDecimal(value)}\n`).join(''));
});

test('text is written as its cell would be, however long', () => {
  const text = fc.string({ unit: fc.constantFrom(...`'=+-@3a_.:/,"\r\n\t é😀`), maxLength: 6 });
  const texts = [...fc.sample(text, { seed: 1, numRuns: 2000 }), 'a'.repeat(300_000), 'é'.repeat(400_000)];
  const csv = new CsvBuffer([], 'file');
  for (const one of texts) {
    csv.text(one);
    csv.ready(readyCell(one));
    csv.endRow();
  }
  expect(taken(csv)).toBe(texts.map((one) => `${csvCell(one)},${csvCell(one)}\n`).join(''));
});
