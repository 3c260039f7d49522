import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Wait } from '../../records/devices.js';
import { inOrder, interleave, MAX_BATCH, MAX_HELD } from './interleave.js';

function fakeDevice(upload = 0) {
  const batches = [];
  const link = { call: (_, { programs }) => (batches.push(programs.length), new Float32Array()) };
  function* wait() {
    const token = { link, program: { uploads: new Map([[0, { byteLength: upload }]]), reads: [] } };
    yield new Wait(token);
    expect(token).toHaveProperty('outcome');
  }
  return { batches, wait };
}

test("outputs are in the order of their jobs, and a site's jobs never overlap", () => {
  const job = fc.record({ site: fc.constantFrom('a', 'b', 'c'), waits: fc.array(fc.boolean()) });
  fc.assert(
    fc.property(fc.array(job), (jobs) => {
      const [{ wait }, sites, ended] = [fakeDevice(), jobs.map(({ site }) => site), new Set()];
      function* start(k) {
        expect(sites.slice(0, k).every((site, j) => site !== sites[k] || ended.has(j))).toBe(true);
        for (const [i, waits] of jobs[k].waits.entries()) yield* waits ? wait() : [i];
        ended.add(k);
      }
      const all = [...interleave(sites, start)];
      expect(all.filter(([, output]) => output !== undefined)).toEqual(
        jobs.flatMap(({ waits }, k) => waits.flatMap((waited, i) => (waited ? [] : [[k, i]]))),
      );
      expect(all.map(([k]) => k)).toEqual(all.map(([k]) => k).sort((a, b) => a - b));
      expect(ended.size).toBe(jobs.length);
    }),
  );
});

test('a batch is limited in sites and in bytes', () => {
  const sites = Array.from({ length: MAX_BATCH + 5 }, (_, k) => String(k));
  const [light, heavy] = [fakeDevice(), fakeDevice(2 ** 27)];
  Array.from(inOrder(sites, light.wait));
  Array.from(inOrder(sites.slice(0, 5), heavy.wait));
  expect([light.batches, heavy.batches]).toEqual([
    [MAX_BATCH, 5],
    [2, 2, 1],
  ]);
});

test('a site runs only so far ahead of one that waits', () => {
  const { wait } = fakeDevice();
  let made = 0;
  function* start(k) {
    if (k === 0) yield* wait();
    else for (; made < 2 * MAX_HELD;) yield ++made;
    yield 0;
  }
  const outputs = inOrder(['slow', 'quick'], start);
  expect([outputs.next().value, made]).toEqual([0, MAX_HELD]);
  expect([...outputs]).toHaveLength(2 * MAX_HELD + 1);
});
