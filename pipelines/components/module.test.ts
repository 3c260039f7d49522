import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, expect, test } from 'vitest';
import { feed, prepared } from '../../test/machines.js';
import { moduleComponent } from './module.js';

const folder = mkdtempSync(join(tmpdir(), 'module-'));
afterAll(() => rmSync(folder, { recursive: true }));

const path = join(folder, 'own.mjs');
writeFileSync(
  path,
  `import * as rx from '${pathToFileURL(createRequire(import.meta.url).resolve('rxjs'))}';
  export default ({ by }, site) => rx.map((row) => Object.assign(row, { count: row.count * by, seen: site }));
  export const last = () => rx.takeLast(1);
  export const wrong = () => rx.mergeMap(() => [1, {}, { time: 0, site: 'x' }, { time: 0, f() {} }]);
  export const plain = () => 1;`,
);
const rows = [
  { time: 0, count: 1 },
  { time: 1, count: 2 },
];
const run = async (options) => feed(await prepared(moduleComponent, { path, ...options }, 'hall'), rows);

test('the operator gets its options, its site and copies of the records', async () => {
  expect((await run({ with: { by: 3 } })).out).toMatchObject([
    { count: 3, seen: 'hall', site: 'hall' },
    { count: 6 },
  ]);
  expect(rows[0].count).toBe(1);
});

test('a named export may send at the end of the input', async () => {
  expect((await run({ export: 'last' })).out).toMatchObject([rows[1]]);
});

test('what is not a record of the site is refused', async () => {
  const { out, refused } = await run({ export: 'wrong' });
  expect([out, structuredClone(refused).map(({ kind }) => kind)]).toEqual([[], Array(8).fill('invalid')]);
});

test.each([
  [{ export: 'lost' }, /"lost" must be a function; it exports .*"last"/],
  [{ export: 'plain' }, /must return an RxJS operator/],
  [{ path: join(folder, 'none.mjs') }, /none.mjs: cannot be loaded/],
])('a bad module is named %#', (options, message) => expect(run(options)).rejects.toThrow(message));
