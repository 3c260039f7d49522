import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { openStore } from '../../connectors/store/store.js';
import { SILENT } from '../graph.js';
import { Checkpoints } from './checkpoints.js';
import { ROUND_RECORDS } from './intake.js';
import { LocalHost } from './local-host.js';
import { createStatus, Runner } from './runner.js';

/** Numbers each site's records, and sends each one `copies` times. */
const numbering = (work = () => undefined) => ({
  name: 'numbered',
  from: ['a', 'b'],
  outputs: new Map(),
  create(site, seen = 0) {
    const push = (row) => (
      work(row),
      seen++,
      Array.from({ length: row.copies ?? 1 }, () => `${site}${seen}@${row.time}`)
    );
    return { push, flush: () => [`${site} had ${seen}`], save: () => seen };
  },
});

const sourceOf =
  (rows, size, extras = {}) =>
  async (from = 0) => ({
    ...extras,
    async *batches() {
      for (let at = from; at < rows.length; at += size)
        yield { records: rows.slice(at, at + size), position: at + size };
    },
  });

function runner({
  sources,
  threads = 1,
  stage = numbering(),
  write,
  store,
  signal,
  status = createStatus('test'),
  host = (own) => own,
}) {
  const topology = { stages: [stage], exported: new Set(['numbered']) };
  const assembly = {
    sources: Object.entries(sources).map(([name, open]) => ({ name, open })),
    sinks: [
      {
        name: 'out',
        from: ['numbered'],
        open: async () => ({ write, finish: async () => {}, abort: async () => {} }),
      },
    ],
    threads,
    startHost: async (index) => host(new LocalHost(topology, SILENT), index),
    checkpoints: store && new Checkpoints(store, new Map(), status, SILENT),
  };
  return new Runner(assembly, status, SILENT, { signal }).run();
}

test('output is in the order of event time, whatever the batches, the threads and the restarts', async () => {
  const rows = (parity) =>
    fc
      .array(fc.record({ site: fc.constantFrom('x', 'y', 'z'), copies: fc.constantFrom(0, 1, 2) }), {
        maxLength: 20,
      })
      .map((list) => list.map((row, i) => ({ ...row, time: 2 * i + parity })));
  const size = fc.integer({ min: 1, max: 7 });
  const property = fc.asyncProperty(
    rows(0),
    rows(1),
    size,
    size,
    fc.integer({ min: 1, max: 3 }),
    size,
    async (a, b, sizeA, sizeB, threads, stopEvery) => {
      const seen = {};
      const merged = [...a, ...b].sort((p, q) => p.time - q.time);
      const expected = merged.flatMap(({ site, time, copies }) =>
        Array(copies).fill(`${site}${(seen[site] = (seen[site] ?? 0) + 1)}@${time}`),
      );
      expected.push(
        ...Object.keys(seen)
          .sort()
          .map((site) => `${site} had ${seen[site]}`),
      );

      const [store, written] = [openStore({ retention: 1 }), []];
      while (written.length < expected.length) {
        const [stop, enough] = [new AbortController(), written.length + stopEvery];
        const write = async (records) => void (written.push(...records) >= enough && stop.abort());
        await runner({
          sources: { a: sourceOf(a, sizeA), b: sourceOf(b, sizeB) },
          threads,
          write,
          store,
          signal: stop.signal,
        });
      }
      store.close();
      expect(written).toEqual(expected);
    },
  );
  await fc.assert(property, { numRuns: 60 });
});

test('a source that was stopped inside a batch repeats nothing when it is next opened as live', async () => {
  const rows = Array.from({ length: ROUND_RECORDS + 10 }, (_, time) => ({ time }));
  const [store, stop, written] = [openStore({ retention: 1 }), new AbortController(), []];
  const write = async (records) => void (written.push(...records), stop.abort());
  await runner({ sources: { a: sourceOf(rows, rows.length) }, write, store, signal: stop.signal });
  expect(written).toHaveLength(ROUND_RECORDS);
  await runner({ sources: { a: sourceOf(rows, rows.length, { live: true }) }, write, store });
  expect(written.slice(0, -1)).toEqual(rows.map(({ time }) => `default${time + 1}@${time}`));
});

test('a slow sink holds the source back', async () => {
  let [read, written, mostAhead] = [0, 0, 0];
  const source = async () => ({
    async *batches() {
      while (read < 30_000)
        yield { records: Array.from({ length: 500 }, () => ({ time: read++ })), position: read };
    },
  });
  const write = async (records) => {
    await sleep(1);
    mostAhead = Math.max(mostAhead, read - written);
    written += records.length;
  };
  await runner({ sources: { a: source }, write });
  expect(written).toBe(30_001);
  expect(mostAhead).toBeLessThanOrEqual(ROUND_RECORDS);
});

test("in a live run, one site's backlog waits for the others, and survives a restart", async () => {
  const busy = ({ site }) =>
    site === 'slow' && Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 40);
  const rows = [
    ...Array.from({ length: 12 }, (_, time) => ({ site: 'slow', time })),
    { site: 'quick', time: 0 },
  ];
  const [store, stop, written] = [openStore({ retention: 1 }), new AbortController(), []];
  const write = async (records) =>
    void (written.push(...records), written.includes('quick1@0') && stop.abort());
  const common = { sources: { a: sourceOf(rows, 13, { live: true }) }, stage: numbering(busy), store };
  await runner({ ...common, write, signal: stop.signal });
  expect(written.indexOf('quick1@0')).toBeLessThan(4);
  expect(written.length).toBeLessThan(13);
  await runner({ ...common, write });
  expect(written.filter((line) => line.startsWith('slow'))).toEqual([
    ...rows.slice(0, 12).map(({ time }) => `slow${time + 1}@${time}`),
    'slow had 12',
  ]);
});

test('a lone live site that is behind has output written before its backlog is done', async () => {
  const rows = Array.from({ length: 50 }, (_, time) => ({ site: 'x', time }));
  const [written, doneAtWrite] = [[], []];
  let done = 0;
  const now = performance.now.bind(performance);
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + 100 * done);
  await runner({
    sources: { a: sourceOf(rows, 50, { live: true }) },
    stage: numbering(() => void done++),
    write: async (records) => void (written.push(...records), doneAtWrite.push(done)),
  }).finally(() => clock.mockRestore());
  expect(doneAtWrite[0]).toBeLessThan(25);
  expect(written).toEqual([...rows.map(({ time }) => `x${time + 1}@${time}`), 'x had 50']);
});

test('a thread that hangs in a live run shows as busy since then, though the others go on', async () => {
  const [status, written] = [createStatus('test'), []];
  let release, hungAt;
  const released = new Promise((resolve) => (release = resolve));
  const hanging = (host) => {
    const pull = host.pull.bind(host);
    host.pull = (work) => ((hungAt ??= Date.now()), released.then(() => pull(work)));
    return host;
  };
  const source = async () => ({
    live: true,
    async *batches() {
      yield { records: ['x', 'y'].map((site) => ({ site, time: 0 })) };
      await vi.waitUntil(() => written.includes('y1@0'), 10_000);
      yield { records: [{ site: 'y', time: 1 }] };
      await released;
    },
  });
  const running = runner({
    sources: { a: source },
    threads: 2,
    host: (host, index) => (index === 0 ? hanging(host) : host),
    write: async (records) => void written.push(...records),
    status,
  });
  await vi.waitUntil(() => written.includes('y2@1'), 10_000);
  const { busySince } = status;
  release();
  await running;
  expect(busySince).toBeLessThanOrEqual(hungAt);
  expect(written).toContain('x1@0');
});
