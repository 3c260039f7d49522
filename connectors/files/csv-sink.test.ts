import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError } from '../../records/errors.js';
import { scratchFiles } from '../../test/scratch-files.js';
import { openCsvSink } from './csv-sink.js';
import { readLinks } from './tables.js';

const { file, folder } = scratchFiles();

async function written(columns, rows) {
  const path = join(folder(), 'new', 'out.csv');
  const sink = await openCsvSink(path, columns);
  await sink.write(rows);
  await sink.finish();
  await sink.publish();
  await sink.abort();
  return path;
}

test('quotes only where needed and disarms formulas', async () => {
  const rows = [{ a: 'x,"y"', b: -2.5 }, { a: '=1+1' }, { a: '-3', b: '-3+1' }, { a: '@a', b: '\tb' }];
  expect(readFileSync(await written(['a', 'b'], rows), 'utf8')).toBe(
    `a,b\n"x,""y""",-2.5\n'=1+1,\n-3,'-3+1\n'@a,'\tb\n`,
  );
});

test('names read back as they were written, with LF for any line end', async () => {
  const name = fc
    .string({ unit: fc.constantFrom(...`'=+-@3a,"\r\n\t é`), maxLength: 5 })
    .filter((text) => text !== '' && text === text.trim());
  const links = fc.sample(fc.record({ from: name, to: name }), 8000);
  const read = await readLinks(await written(['from', 'to'], links));
  const expected = links.map(({ from, to }) => [from, to].map((text) => text.replace(/\r\n?/g, '\n')));
  expect(read.map(({ from, to }) => [from, to])).toEqual(expected);
});

test.each(['open', 'finish', NaN, Infinity])(
  'earlier output stays whole after %s and abort',
  async (stage) => {
    const home = folder();
    const path = join(home, 'out.csv');
    writeFileSync(path, 'earlier');
    const sink = await openCsvSink(path, ['a']);
    await sink.write(Array(50_000).fill({ a: 1 }));
    if (stage === 'finish') await sink.finish();
    if (typeof stage === 'number') {
      await expect(sink.write([{ a: stage }])).rejects.toThrow(/column "a"/);
      await expect(sink.publish()).rejects.toThrow(/column "a"/);
    }
    await sink.abort();
    await sink.abort();
    await expect(sink.publish()).rejects.toThrow();
    expect(readdirSync(home)).toEqual(['out.csv']);
    expect(readFileSync(path, 'utf8')).toBe('earlier');
  },
);

test('a target that cannot be written is bad input', async () => {
  for (const path of [folder(), join(file(''), 'out.csv'), join(file(''), 'deeper', 'out.csv')]) {
    await expect(openCsvSink(path, ['a'])).rejects.toThrow(InputError);
  }
});
