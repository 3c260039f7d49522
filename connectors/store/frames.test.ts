import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scratchFiles } from '../../test/scratch-files.js';
import { frameAt } from '../../test/small-frame.js';
import { openStore } from './store.js';

const { folder: newFolder } = scratchFiles();
const keep = (store, frames) =>
  store.commit({ states: [], results: [], frames: frames.map((frame) => ({ filter: 'crowd', frame })) });
const KEY = { filter: 'crowd', site: 'default' };

test('each site has the latest version of each step within the retention', () => {
  const frame = fc
    .record({
      time: fc.nat(12),
      value: fc.nat(99),
      site: fc.constantFrom('a', 'b\0'),
      zones: fc.constantFrom(['x'], ['x', 'y']),
    })
    .map(({ time, ...rest }) => frameAt(time, rest));
  const property = fc.property(fc.array(fc.array(frame, { maxLength: 5 }), { maxLength: 5 }), (commits) => {
    const store = openStore({ retention: 5 });
    commits.forEach((frames, i) => {
      keep(store, frames);
      const all = commits.slice(0, i + 1).flat();
      expect(store.frames.sites().map(({ site }) => site)).toEqual([...new Set(all.map(({ site }) => site))]);
      for (const key of store.frames.sites()) {
        const own = new Map(all.filter(({ site }) => site === key.site).map((one) => [one.time, one]));
        const times = [...own.keys()].filter((t) => t >= Math.max(...own.keys()) - 5).sort((a, b) => a - b);
        expect(store.frames.times(key)).toEqual(times);
        for (const time of own.keys())
          expect(store.frames.at(key, time)).toEqual(times.includes(time) ? own.get(time) : undefined);
      }
    });
    store.close();
  });
  fc.assert(property, { numRuns: 25 });
});

test('a provisional step goes once a later one is final', () => {
  const store = openStore({ retention: Infinity });
  keep(store, [frameAt(1), frameAt(2, { final: false })]);
  keep(store, [frameAt(3, { final: false })]);
  expect(store.frames.times(KEY)).toEqual([1, 2, 3]);
  keep(store, [frameAt(3), frameAt(4, { final: false })]);
  expect(store.frames.times(KEY)).toEqual([1, 3, 4]);
  store.close();
});

test('a commit that fails leaves no frame and no site', () => {
  const store = openStore({ retention: Infinity });
  expect(() => keep(store, [frameAt(1), { ...frameAt(2), raw: undefined }])).toThrow();
  expect([store.frames.sites(), store.frames.times(KEY)]).toEqual([[], []]);
  store.close();
});

test('frames outlive a restart, and a changed byte is noticed', () => {
  const options = { folder: newFolder(), retention: Infinity };
  const first = openStore(options);
  keep(first, [frameAt(1), frameAt(2, { value: 12345.5 })]);
  first.close();
  for (const name of readdirSync(options.folder)) {
    const bytes = readFileSync(join(options.folder, name));
    const at = bytes.indexOf(Buffer.from(Float32Array.of(12345.5, 12346.5, 12347.5).buffer));
    if (at >= 0) writeFileSync(join(options.folder, name), bytes.fill(1, at, at + 1));
  }
  const store = openStore(options);
  expect(store.frames.sites()).toEqual([KEY]);
  expect(store.frames.at(KEY, 1)).toEqual(frameAt(1));
  expect(() => store.frames.at(KEY, 2)).toThrow('fails its checksum');
  store.close();
});
