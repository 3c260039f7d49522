import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { InputError } from '../../records/errors.js';
import { scratchFiles } from '../../test/scratch-files.js';
import { decodeState, encodeState } from './codec.js';
import { MAX_OUTBOX_BYTES, MAX_OUTBOX_ITEMS } from './outboxes.js';
import { MAX_DEAD_LETTERS } from './results.js';
import { openStore } from './store.js';

const { folder: newFolder } = scratchFiles();
const open = (folder?, retention = Infinity) => openStore({ folder, retention });
const NOTHING = { states: [], results: [] };
const saving = (value, site = 'a', component = 'crowd') => ({
  states: [{ component, site, bytes: encodeState(value) }],
  results: [],
});
const keeping = (stream, rows) => ({ states: [], results: [{ stream, rows }] });
const valueIn = (folder) => {
  const store = open(folder);
  const [state] = store.load('a');
  store.close();
  return decodeState(state.bytes);
};
const stored = (value) => {
  const folder = newFolder();
  const store = open(folder);
  store.commit(saving(value));
  store.close();
  return folder;
};
const everyPage = (store, query) => {
  const rows = [];
  let after;
  do {
    const page = store.query({ ...query, after });
    expect(page.rows.length).toBeLessThanOrEqual(query.limit);
    rows.push(...page.rows);
    after = page.next;
  } while (after);
  return rows;
};
/** The arguments of a process that runs `code` with the store open. */
const child = (folder, code) => [
  ...['--import', 'tsx', '--input-type=module', '-e'],
  `import { openStore } from ${JSON.stringify(new URL('store.ts', import.meta.url).href)};
   import { serialize } from 'node:v8';
   const store = openStore({ folder: ${JSON.stringify(folder)}, retention: 1 });
   const save = (value, site = 'a') =>
     store.commit({ states: [{ component: 'crowd', site, bytes: serialize(value) }], results: [] });
   ${code}`,
];
afterEach(() => vi.useRealTimers());

test('decoded arrays are their own, wherever the bytes lie', () => {
  const value = { a: Float64Array.of(1, NaN, -0), b: new Map([['x', Uint8Array.of(1, 2, 3).subarray(1)]]) };
  const bytes = encodeState(value);
  expect(bytes.buffer.byteLength).toBe(bytes.length);
  for (let shift = 0; shift < 8; shift++) {
    const moved = new Uint8Array(bytes.length + shift).subarray(shift);
    moved.set(bytes);
    const decoded = decodeState(moved);
    expect(decoded).toEqual(value);
    expect(decoded.a.buffer.byteLength).toBe(24);
    decoded.b.get('x').fill(9);
    expect(moved).toEqual(bytes);
  }
});

describe('checkpoints', () => {
  test('states are replaced, deleted and dropped, under any name', () => {
    const folder = newFolder();
    const names = ['', 'a\0b', 'a\0c', '\ud800', "'; DROP TABLE states"];
    let store = open(folder);
    for (const site of names) store.commit(saving(site, site));
    store.commit(saving(1, 'gone', 'old'));
    store.commit(saving(1, 'deleted'));
    store.commit({ dropped: ['old'], states: [{ component: 'crowd', site: 'deleted' }], results: [] });
    store.close();
    store = open(folder);
    expect(store.sites().sort()).toEqual(names.slice(1).sort());
    for (const site of names) expect(store.load(site).map(({ bytes }) => decodeState(bytes))).toEqual([site]);
    store.close();
  });

  test('a commit that fails leaves nothing', () => {
    const store = open();
    store.outbox('hook').add('k', 'b');
    expect(() => store.commit({ ...keeping('s', [{ time: 1, n: 1n }]), states: saving(1).states })).toThrow();
    expect([store.load('a'), store.outbox('hook').pending(9)]).toEqual([[], []]);
  });

  test('a second process is refused until the first is killed, and a lost log is noticed', async () => {
    const folder = newFolder();
    const code = `const box = store.outbox('hook'); box.add('k', 'sent'); box.add('k', 'unsent');
      save(7); box.remove(1); console.log('ready'); process.stdin.on('data', () => store.close());`;
    const first = spawn(process.execPath, child(folder, code), { stdio: ['pipe', 'pipe', 'inherit'] });
    try {
      await once(first.stdout, 'data');
      expect(() => open(folder)).toThrow(InputError);
      expect(() => open(folder)).toThrow(/another run is using this state/);
    } finally {
      first.kill('SIGKILL');
    }
    await once(first, 'exit');
    const copy = newFolder();
    fs.cpSync(folder, copy, { recursive: true });
    fs.truncateSync(join(copy, 'store.db-wal'), 100);
    expect(() => open(copy)).toThrow(/holds 0 of 1 checkpoints/);

    expect(valueIn(folder)).toBe(7);
    const store = open(folder);
    expect(store.outbox('hook').pending(9)).toEqual([{ id: 2, key: 'k', body: 'unsent' }]);
    store.close();
  });

  test.skipIf(process.platform === 'win32')('the last checkpoint opens after the disk refuses more', () => {
    const folder = newFolder();
    const code = `let done = 0;
      try { for (;;) { save({ step: done + 1, pad: new Uint8Array(50000).fill(done) }); done++; } }
      catch ({ message, syscall }) { store.close(); console.log(JSON.stringify({ done, message, syscall })); }`;
    const limited = ['-c', 'ulimit -f 2000; exec "$@"', 'sh', process.execPath, ...child(folder, code)];
    const { done, message, syscall } = JSON.parse(spawnSync('sh', limited).stdout.toString());
    expect(message).toMatch(/^\S*store\.db: the disk .*free space.*last checkpoint$/);
    expect(syscall).toBe('write');
    expect(valueIn(folder).step).toBe(done);
  });
});

describe('damage', () => {
  const edit = (change) => (file) => {
    const bytes = fs.readFileSync(file);
    change(bytes);
    fs.writeFileSync(file, bytes);
  };

  test.each([
    ['emptied', (file) => fs.truncateSync(file, 0)],
    ['cut at a page', (file) => fs.truncateSync(file, 8192)],
    ['cut by a byte', (file) => fs.truncateSync(file, fs.statSync(file).size - 1)],
    ['deleted', (file) => fs.rmSync(file)],
    ['overwritten', edit((bytes) => bytes.fill(65))],
    ['missing a page', edit((bytes) => bytes.fill(0, 8192, 12288))],
    ['changed in a column name', edit((bytes) => bytes[bytes.indexOf('lastItem')]++)],
    ['changed in one state', edit((bytes) => bytes[bytes.indexOf('precious')]++)],
  ])('a file %s is refused, and the remedy works', (_, harm) => {
    const folder = stored('precious');
    const file = join(folder, 'store.db');
    harm(file);
    const message = expect.stringMatching(
      /^\S*store\.db: the store is damaged \(.+\)\. To go back .*backup\.db.*$/,
    );
    for (let attempt = 0; attempt < 2; attempt++) {
      expect(() => open(folder)).toThrow(
        expect.objectContaining({ code: 'EDAMAGED', syscall: 'read', message }),
      );
    }
    for (const name of fs.readdirSync(folder)) if (name.startsWith('store.db')) fs.rmSync(join(folder, name));
    fs.copyFileSync(join(folder, 'backup.db'), file);
    expect(valueIn(folder)).toBe('precious');
  });

  test('a newer format is refused', () => {
    const folder = stored(1);
    edit((bytes) => bytes.writeUInt32BE(2, 60))(join(folder, 'store.db'));
    expect(() => open(folder)).toThrow(/format 2, from a newer Tallyflow/);
  });

  test('a running store is backed up every five minutes', () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    const [folder, restored] = [newFolder(), newFolder()];
    const store = open(folder);
    store.commit(saving(1));
    expect(fs.existsSync(join(folder, 'backup.db'))).toBe(false);
    vi.advanceTimersByTime(301_000);
    store.commit(saving(2));
    store.commit(saving(3));
    fs.cpSync(join(folder, 'backup.db'), join(restored, 'store.db'));
    store.close();
    expect([valueIn(restored), valueIn(folder)]).toEqual([1, 3]);
  });
});

describe('outbox', () => {
  test('items appear with their checkpoint, and ids are never used twice', () => {
    const store = open();
    const [box, other] = [store.outbox('hook'), store.outbox('other')];
    box.add('k', 'one');
    box.add('k', 'two');
    expect([box.size(), box.pending(9)]).toEqual([2, []]);
    store.commit(NOTHING);
    expect(box.pending(9, 1)).toEqual([{ id: 2, key: 'k', body: 'two' }]);
    other.remove(1);
    box.remove(2);
    box.remove(2);
    expect([box.size(), other.size()]).toEqual([1, 0]);
    box.add('k', 'three');
    store.commit({ ...NOTHING, dropped: ['hook'] });
    expect([box.size(), box.pending(9)]).toEqual([1, [{ id: 3, key: 'k', body: 'three' }]]);
  });

  test('it is bounded in items and in bytes', () => {
    const store = open();
    const [many, large] = [store.outbox('many'), store.outbox('large')];
    while (many.add('k', 'b'));
    expect(many.size()).toBe(MAX_OUTBOX_ITEMS);
    while (large.add('k', 'b'.repeat(MAX_OUTBOX_BYTES / 4)));
    expect(large.size()).toBe(3);
  });
});

describe('results', () => {
  test('pages together equal a filter and a sort of what is within the retention', () => {
    const time = fc.integer({ min: -5, max: 60 });
    const row = fc.record({ time, site: fc.constantFrom('a', 'b'), n: fc.nat() });
    const query = fc.record(
      { limit: fc.integer({ min: 1, max: 50 }), site: fc.constant('a'), since: time, until: time },
      { requiredKeys: ['limit'] },
    );
    const commits = fc.array(fc.array(row, { maxLength: 60, size: 'max' }), { maxLength: 4 });
    const property = fc.property(commits, query, (batches, asked) => {
      const store = open(undefined, 40);
      for (const rows of batches)
        store.commit({ states: [], results: ['s', 't'].map((stream) => ({ stream, rows })) });
      const all = batches.flat();
      const newest = (site) => Math.max(...all.filter((r) => r.site === site).map((r) => r.time));
      const expected = all.filter(
        ({ time, site }) =>
          time >= Math.max(newest(site) - 40, asked.since ?? -99) &&
          time < (asked.until ?? 99) &&
          site === (asked.site ?? site),
      );
      const got = everyPage(store, { ...asked, stream: 's' });
      const bySite = (rows) => rows.toSorted((x, y) => x.time - y.time || x.site.localeCompare(y.site));
      expect(got.map((r) => r.time)).toEqual(bySite(expected).map((r) => r.time));
      expect(bySite(got)).toEqual(bySite(expected));
      store.close();
    });
    fc.assert(property, { numRuns: 25 });
    expect(() => open().query({ stream: 's', limit: 1, after: 'x' })).toThrow(InputError);
  });

  test('the newest dead letters are kept, whatever their time', () => {
    const store = open(undefined, 1);
    const letters = (time, length) =>
      keeping(
        'deadLetters',
        Array.from({ length }, () => ({ time })),
      );
    store.commit(letters(9e12, 2000));
    store.commit(letters(0, MAX_DEAD_LETTERS - 1000));
    const rows = store.query({ stream: 'deadLetters', limit: 1e6 }).rows;
    expect([rows.length, rows.filter(({ time }) => time > 0).length]).toEqual([MAX_DEAD_LETTERS, 1000]);
  });

  test('the file stops growing', () => {
    const folder = newFolder();
    const sizes = [0, 1, 2].map((round) => {
      const store = open(folder, 20);
      for (let step = 0; step < 10; step++) {
        const time = (i) => (round * 10 + step) * 10 + (i % 10);
        const rows = Array.from({ length: 500 }, (_, i) => ({ time: time(i), count: Math.sin(i) }));
        store.commit(keeping('s', rows));
      }
      store.close();
      return fs.statSync(join(folder, 'store.db')).size;
    });
    expect(sizes[2]).toBeLessThanOrEqual(sizes[0] * 1.1);
  });
});
