import { execFileSync } from 'node:child_process';
import { createReadStream, readFileSync, writeFileSync } from 'node:fs';
import { open, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../../records/errors.js';
import { scratchFiles } from '../../../test/scratch-files.js';
import { fileSource } from '../source.js';
import { readZones } from '../tables.js';
import { readBytes } from './bytes.js';
import { MAX_ROW_BYTES, MIB } from './limits.js';
import { openText } from './open.js';
import { checkOneStandardInput } from './pipes.js';
import { xlsxTable } from './xlsx.js';
import { readXml } from './xml.js';
import { zipEntries } from './zip.js';

const { file, folder } = scratchFiles();
const fixturePath = (name) => fileURLToPath(new URL(`../../../test/formats/${name}`, import.meta.url));
const fixture = (name) => readFileSync(fixturePath(name));
const latin = (text) => Buffer.from(text, 'latin1');
const utf16 = (text) => Buffer.from(text, 'utf16le');
const utf32 = (text) => Buffer.from(Uint32Array.from([...text], (char) => char.codePointAt(0)).buffer);

async function opened(path, options = {}) {
  const notes: string[] = [];
  const { handle, size, ...rest } = await openText(path, { ...options, note: (text) => notes.push(text) });
  const text = (await readBytes(handle, 0, size + 1)).toString().replace(/^\uFEFF/, '');
  await handle.close();
  return { ...rest, text, notes: notes.join('\n') };
}
const read = (content, options?) => opened(file(content), options);

describe('text', () => {
  const TEXT = 'zone,count\r\nCafé €,1\r\n東京😀,2';
  test.each([
    ['UTF-8', `\uFEFF${TEXT}`],
    ['padded', `${TEXT}\x1a\0\0`],
    ...['', '\uFEFF'].flatMap((mark) => [
      ['UTF-16LE', utf16(`${mark}${TEXT}\x1a\0`)],
      ['UTF-16BE', utf16(mark + TEXT).swap16()],
      ['UTF-32LE', utf32(mark + TEXT)],
      ['UTF-32BE', utf32(mark + TEXT).swap32()],
    ]),
    ['gzip members', Buffer.concat([gzipSync(TEXT.slice(0, 9)), gzipSync(TEXT.slice(9)), Buffer.alloc(9)])],
    ['UTF-16 in gzip', gzipSync(utf16(TEXT))],
  ])('%s', async (_, content) => expect(await read(content)).toMatchObject({ text: TEXT, typed: false }));

  test('a code page is found however late it shows, and noted', async () => {
    const { text, notes } = await read(latin(`${'a,1\n'.repeat(MIB / 2)}1,S\xe3o Jo\xe3o \x80,2\n`));
    expect(text.slice(-20)).toBe('\na,1\n1,São João €,2\n');
    expect(notes).toMatch(/windows-1252, as in "São João €".*--encoding/);
  });

  test('the sample shows a letter that Central Europe would have written otherwise', async () => {
    expect((await read(latin('zone\nCaf\xe9\nPlze\xf2\n'))).notes).toContain('as in "Plzeò"');
  });

  test.each([
    ['cp1251', 'cceef1eae2e0', 'Москва'],
    ['shift_jis', '938c8b9e', '東京'],
    ['gbk', 'b1b1bea9', '北京'],
    ['windows-1250', '57726f63b36177', 'Wrocław'],
    ['macintosh', '4d9f6e73746572', 'Münster'],
  ])('%s must be named', async (encoding, hex, name) => {
    const content = Buffer.concat([latin('zone\r\na\r\n'), Buffer.from(hex, 'hex')]);
    await expect(read(content)).rejects.toThrow(/line 3: the text is not UTF-8.*--encoding/);
    expect((await read(content, { encoding })).text).toBe(`zone\r\na\r\n${name}`);
    expect((await read(name, { encoding })).text).toBe(name);
  });

  test('UTF-8 with a damaged line is not taken for a code page', async () => {
    expect((await read(Buffer.concat([Buffer.from('é\n'), latin('\xe9\n')]))).text).toBe('é\n\uFFFD\n');
  });

  test('a pipe is read once and opened many times, and a changed file anew', async () => {
    const pipe = join(folder(), 'pipe');
    execFileSync('mkfifo', [pipe]);
    const [first] = await Promise.all([opened(pipe), writeFile(pipe, gzipSync(TEXT))]);
    expect([first.text, await opened(pipe)]).toEqual([TEXT, first]);
    expect(() => checkOneStandardInput(['-', undefined, '/dev/stdin'])).toThrow('only one input');

    const path = file(gzipSync('old'));
    const old = await openText(path);
    for (let i = 1; i < 20; i++) {
      writeFileSync(path, gzipSync(String(10 ** i)));
      expect((await opened(path)).text).toBe(String(10 ** i));
    }
    expect(String(await readBytes(old.handle, 0, 9))).toBe('old');
    await old.handle.close();
  });
});

describe('tables', () => {
  test.each(['one.zip', 'stored.zip'])('%s', async (name) =>
    expect((await read(fixture(name))).text).toBe('a,b\n1,2\n'),
  );

  test('JSON has a column for every key, and its records keep their lines', async () => {
    const records = ['{"a":1.5,"b":{"c":"x,}\\"","d":[7]}}', '{"e":12345678901234567890,"a":NaN}'];
    const [header, ...rows] = ['a,b.c,b.d.0,e\n', '1.5,"x,}""",7,\n', ',,,12345678901234567890\n'];
    expect(await read(records.join('\r\n\r\n'))).toMatchObject({
      text: header + rows.join('\n'),
      typed: true,
      firstLine: 0,
    });
    expect((await read(`[${records}]`)).text).toBe(header + rows.join(''));
    expect((await read(utf16(`[\n${records.join(',\n')}\n]`))).text).toBe(`${header}\n${rows.join('')}`);
  });

  test.each(['shared.xlsx', 'inline-1904.xlsx'])('%s', async (name) => {
    const { text, notes } = await read(gzipSync(fixture(name)));
    expect(text.split('\n')).toEqual([
      '"Visitors, <March>",,,,,',
      '',
      'time,day,clock,id,"two lines",count',
      '2024-03-01T01:00:00,2024-03-01,12:00:00,007,"Café ""A""",0.3',
      '2024-03-01T02:00:00,2024-03-01,24:00:00,007,ab,',
      '',
    ]);
    expect(notes).toMatch(/sheet "Counts & more".*#DIV\/0! in F5/s);
  });

  test('a sheet is chosen only if the others are remarks', async () => {
    const { text, notes } = await read(fixture('remarks.xlsx'));
    expect(text).toBe(
      `date,hour,count\n${[0, 1, 2, 3, 4, ''].map((n, i) => `2024-03-01,0${i}:00:00,${n}\n`).join('')}`,
    );
    expect(notes).toMatch(/not "About".*no stored result, such as that in C7.*merged/s);
    const years = fixture('years.xlsx');
    await expect(read(years)).rejects.toThrow(/"2023", "2024"; choose one with --sheet/);
    await expect(read(years, { sheet: 'x' })).rejects.toThrow(/no sheet "x"/);
    expect((await read(years, { sheet: '2024' })).text).toBe('time,a\n2024-01-01T00:00:00,2024\n');
  });
});

const manyEntries = fixture('one.zip');
manyEntries.writeUInt16LE(10_001, manyEntries.length - 12);

test.each([
  [/gzip file is cut short/, gzipSync('a,b\n1,2\n').subarray(0, -3)],
  [/limit of 3 times over/, gzipSync(gzipSync(gzipSync(gzipSync('a'))))],
  [/limit of 500 times its size/, Buffer.concat(Array(9999).fill(gzipSync(Buffer.alloc(MIB))))],
  [/limit of 10000 entries/, manyEntries],
  [/2 tables \("a.csv", "b.csv"\)/, fixture('two.zip')],
  [/workbook is cut short/, fixture('years.xlsx').subarray(0, 2000)],
  [/\.ods\); save it as \.xlsx/, fixture('open-document.zip')],
  [/\.xls\).*save it as \.xlsx/, Buffer.from('d0cf11e0a1b11ae1', 'hex')],
  [/HTML or XML/, '<html><table>'],
  [/not text/, latin('\x89PNG\r\n\x1a\n\0\0\0\rIHDR')],
  [/line 2: the record is not valid JSON/, '{"a":1}\n{"a":\n{"a":3}\n'],
  [/line 2: the record is not a JSON object/, '{"a":1}\n7'],
  [/never closed/, '[{"a":1},'],
  [/"a.b" twice/, '{"a.b":1,"a":{"b":2}}'],
  [/records under "data"/, '{"data":[{"a":1}]}'],
  [/orient='records'/, '{"zone":{"0":"a","1":"b"},"count":{"0":1,"1":2}}'],
  [/keys together are longer/, `{"${'k'.repeat(MIB)}":[1,2,3,4,5,6,7,8,9]}`],
  [/17000 rows of 17000 columns/, Array.from({ length: 17_000 }, (_, i) => `{"k${i}":1}`).join('\n')],
  [/deeper than the limit of 32/, '{"a":'.repeat(99)],
  [/line 1: the row is longer/, `{"a":"${'x'.repeat(MAX_ROW_BYTES + MIB)}`],
])('refuses with %s', async (message, content) => {
  const path = file(content);
  const error = await opened(path).catch((error) => error);
  expect(error).toBeInstanceOf(InputError);
  expect([error.message, error.place.source]).toEqual([expect.stringMatching(message), path]);
});

describe('fuzzing', () => {
  const runs = (numRuns) => ({ numRuns, seed: 10 });

  test('JSON values come out as they went in', () => {
    const value = fc.oneof(fc.integer(), fc.string({ unit: fc.constantFrom(...'{}[]",\\é:N1') }));
    const records = fc.array(fc.record({ a: value, b: value }), { minLength: 1 });
    return fc.assert(
      fc.asyncProperty(records, fc.nat(2), async (rows, form) => {
        const json = form
          ? JSON.stringify(rows, null, form - 1)
          : rows.map((row) => JSON.stringify(row)).join('\n');
        const cells = parse((await read(json)).text, { skip_empty_lines: true });
        expect(cells).toEqual([['a', 'b'], ...rows.map(({ a, b }) => [String(a), String(b)])]);
      }),
      runs(25),
    );
  });

  test.each([
    ['JSON', '[{"zone":"a\\"b","lat":1.5,"lon":2},\n{"zone":"c","at":{"x":[1]}},\n{"zone":7}]'],
    ['CSV', 'Zones\nzone;lat;lon\r\n"a""b";1,5;2\n# c\n"d\ne";;\nTotal;1,5;2\n'],
  ])('damaged %s gives zones or an InputError with a place', (_, sound) => {
    const mark = fc.constantFrom('', ...'{}[]",:;\\\n\r\0\t9é', 'null', 'zone');
    const edits = fc.array(fc.tuple(fc.noBias(fc.nat(sound.length)), fc.nat(3), mark), { maxLength: 3 });
    return fc.assert(
      fc.asyncProperty(edits, async (changes) => {
        const path = file(
          changes.reduce((t, [at, cut, put]) => t.slice(0, at) + put + t.slice(at + cut), sound),
        );
        const result = await readZones(path).catch((error) => error);
        if (result instanceof Error)
          expect(result).toMatchObject({ name: 'InputError', place: { source: path } });
        else expect(result.every(({ zone }) => zone !== '')).toBe(true);
      }),
      runs(60),
    );
  });

  test('a damaged archive gives the same table or an InputError', async () => {
    for (const name of ['stored.zip', 'one.zip', 'remarks.xlsx']) {
      const sound = fixture(name);
      const { text } = await read(sound);
      await fc.assert(
        fc.asyncProperty(
          fc.noBias(fc.integer({ min: 4, max: sound.length - 1 })),
          fc.nat(255),
          async (at, byte) => {
            const result = await read(Buffer.from(sound).fill(byte, at, at + 1)).catch((error) => error);
            if (!(result instanceof InputError)) expect(result.text).toBe(text);
          },
        ),
        runs(12),
      );
    }
  });

  test('damaged XML in a workbook gives rows of one width or an InputError', async () => {
    const handle = await open(fixturePath('shared.xlsx'));
    const entries = await zipEntries({ handle, size: (await handle.stat()).size });
    const texts = await Promise.all(entries.map(async (entry) => String(await buffer(entry.read(MIB)))));
    await handle.close();
    const inMemory = async (parts) => {
      const bytes = await buffer(parts);
      const read = async (into, at, length, from) => ({
        bytesRead: bytes.copy(into, at, from, from + length),
      });
      return { handle: { read }, size: bytes.length, bytes };
    };
    const job = { path: 'book', most: MIB, note() {}, copy: inMemory };
    const part = fc.constantFrom('sheet2.xml', 'workbook.xml', 'styles.xml', 'sharedStrings.xml');
    const mark = fc.constantFrom('', ...'< > " / & - 9 99999999 e9 ZZZZ &#x110000; <c> </row>'.split(' '));
    await fc.assert(
      fc.asyncProperty(part, fc.noBias(fc.nat(9999)), fc.nat(3), mark, async (name, place, cut, put) => {
        const damaged = entries.map((entry, i) => {
          const at = place % texts[i].length;
          const text = entry.name.endsWith(name)
            ? texts[i].slice(0, at) + put + texts[i].slice(at + cut)
            : texts[i];
          return {
            ...entry,
            read: async function* () {
              yield Buffer.from(text);
            },
          };
        });
        const result = await xlsxTable(damaged, job).catch((error) => error);
        if (result instanceof Error) expect(result).toBeInstanceOf(InputError);
        else expect(() => parse(result.bytes, { skip_empty_lines: true })).not.toThrow();
      }),
      runs(60),
    );
  });

  test('XML is read alike wherever it is cut', async () => {
    const xml = Buffer.from(
      `<?xml v="1"?><x:a b='>'>é&amp;&#x41;&#66;<!-- <c> --><d/><![CDATA[<&amp;]]></x:a>`,
    );
    for (let at = 0; at < xml.length; at++) {
      let seen = '';
      const parts = (async function* () {
        yield* [xml.subarray(0, at), xml.subarray(at)];
      })();
      await readXml(parts, {
        open: (name) => (seen += `(${name} `),
        close: () => (seen += ')'),
        text: (text) => (seen += text),
      });
      expect(seen).toBe('(a é&AB(d )<&amp;)');
    }
    await expect(readXml(createReadStream(file('<!DOCTYPE a><a/>')), { open() {} })).rejects.toThrow(
      'damaged',
    );
  });
});

describe('the file source', () => {
  async function batchesOf(options, saved?) {
    const log = { debug() {}, info() {}, error() {}, warn: (_, message) => expect.fail(message) };
    const source = await fileSource.open(fileSource.options.parse(options), { name: 'in', log, saved });
    const batches: object[] = [];
    for await (const batch of source.batches(new AbortController().signal)) batches.push(batch);
    return batches;
  }
  const lines = [1, 2, 3].map((count) =>
    JSON.stringify({ time: '2024-03-01', zone: 'é'.repeat(20_000), count }),
  );

  test.each(['jsonl', 'csv'])('resumes exactly in a converted file read as %s', async (format) => {
    const content = gzipSync(utf16(lines.join('\n')));
    const path = join(folder(), 'counts.jsonl.gz');
    const options = format === 'csv' ? { path, format } : { path };
    writeFileSync(path, content);
    const [first, ...rest] = await batchesOf(options);
    const records = [first, ...rest].flatMap((batch) => batch.records);
    expect(records.map(({ count, place }) => [count, place.line])).toEqual([1, 2, 3].map((n) => [n, n]));
    writeFileSync(path, Buffer.concat([content, gzipSync('')]));
    const resumed = await batchesOf(options, JSON.parse(JSON.stringify(first.position)));
    expect(rest.length).toBeGreaterThan(0);
    expect(resumed.map((batch) => batch.records)).toEqual(rest.map((batch) => batch.records));
  });

  test('says what it cannot follow', async () => {
    const follow = (path, more = {}) => expect(batchesOf({ path, follow: true, ...more })).rejects;
    await follow(file(gzipSync('a'))).toThrow(/is gzip, but only .* can be followed/);
    await follow(fixturePath('years.xlsx')).toThrow(/is a workbook/);
    await follow(file(utf16('time,a\n'))).toThrow(/is UTF-16LE/);
    await follow(file('time,a\n'), { encoding: 'gbk' }).toThrow(/the encoding is gbk/);
  });
});
