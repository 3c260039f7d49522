import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { alertAt, frameAt, hour, iso, madeUpView } from '../../test/dashboard-view.js';
import { memoryFrames } from './memory-frames.js';
import { createPace, MAX_LONG_QUERIES } from './pace.js';
import { createQueries } from './queries.js';
import { MAX_STEPS } from './site.js';

function over(frames, rest) {
  const view = madeUpView(rest);
  view.commit(frames);
  return { view, ...createQueries(view) };
}

async function allPages(ask, query) {
  const rows = [];
  for (let after; ;) {
    const page = await ask({ ...query, after });
    expect(page.rows.length).toBeLessThanOrEqual(query.limit);
    rows.push(...page.rows);
    if (!(after = page.next)) return rows;
  }
}

test('a frame has the moves into its step, on a layout that a restart keeps', async () => {
  const grown = { zones: ['c', 'a', 'b'], final: false, offset: 60, faults: [{ zone: 0, fault: 'stuck' }] };
  const shapes = [{ zone: 'd', x: 1, y: 2 }];
  const { view, layout, frame, overview, forecast } = over([frameAt(0, { zones: ['b', 'a'] })], { shapes });
  const early = await layout({});
  view.commit([frameAt(1, grown)]);
  const { version, zones } = await layout({});
  expect(zones).toEqual([{ zone: 'a' }, { zone: 'b' }, { zone: 'c' }, ...shapes]);
  expect(version).not.toBe(early.version);
  expect(await frame({ time: '2024-01-01T01:59:00Z' })).toEqual({
    ...{ filter: 'crowd', site: 'town', time: '2024-01-01T02:00:00+01:00', final: false, layout: version },
    count: [11, 12, 10, null],
    flows: [
      [1, 0, 1],
      [-1, 1, 0.1],
    ],
    faults: [[2, 'stuck']],
  });
  expect(await createQueries(view).frame({ time: iso(0) })).toMatchObject({
    layout: version,
    count: [1, 0, null, null],
  });
  expect((await overview()).sites).toEqual([
    { filter: 'crowd', site: 'town', first: iso(0), last: '2024-01-01T02:00:00+01:00', lastFinal: iso(0) },
  ]);
  expect((await forecast({ zone: 'a' })).rows).toEqual([
    { time: iso(2), horizon: 1, zone: 'a', count: 21, lower: 20, upper: 22 },
  ]);
  expect((await forecast({ zone: 'c', time: iso(0) })).rows).toEqual([]);
});

test('pages of any size give the closed form of any range', async () => {
  const { history, timeline, flows } = over(
    Array.from({ length: 12 }, (_, step) => frameAt(step, { final: step < 9 })),
  );
  const small = (min) => fc.integer({ min, max: 13 });
  const property = fc.asyncProperty(
    small(0),
    small(0),
    small(1),
    small(1),
    async (since, length, points, limit) => {
      const range = { since: iso(since), until: iso(since + length) };
      const steps = [...Array(12).keys()].slice(since, since + length);
      const width = Math.ceil(steps.length / points);
      const expected = steps
        .filter((_, k) => k % width === 0)
        .flatMap((first) => {
          const last = Math.min(first + width - 1, steps.at(-1));
          return ['a', 'b'].map((zone, i) => {
            const count = 5 * (first + last) + i;
            return {
              time: iso(first),
              zone,
              count,
              lower: count - 1,
              upper: count + 1,
              raw: count + 0.5,
              final: last < 9,
            };
          });
        });
      expect(await allPages(history, { ...range, points, limit })).toEqual(expected);
      expect(await allPages(history, { ...range, points, limit, zone: 'b' })).toEqual(
        expected.filter(({ zone }) => zone === 'b'),
      );
      expect(await allPages(timeline, { ...range, limit })).toEqual(
        steps.map((step) => ({
          time: iso(step),
          final: step < 9,
          count: 20 * step + 1,
          moves: step && step + 0.1,
        })),
      );
      const count = steps.reduce((sum, step) => sum + step + 1, 0);
      for (const narrowed of [{ zone: 'b' }, { limit: 1 }])
        expect((await flows({ ...range, ...narrowed })).rows).toEqual(
          count ? [{ from: 'a', to: 'b', count }] : [],
        );
    },
  );
  await fc.assert(property, { numRuns: 50 });
});

test('a mean passes over missing readings, and a timeline follows revisions', async () => {
  const gap = { raw: Float32Array.of(NaN, NaN), final: false };
  const { view, history, timeline } = over([frameAt(0), frameAt(1, gap)]);
  expect((await history({ zone: 'a' })).rows.map(({ raw }) => raw)).toEqual([0.5, undefined]);
  expect((await history({ zone: 'a', points: 1 })).rows).toMatchObject([{ count: 5, raw: 0.5 }]);
  await timeline({});
  view.commit([frameAt(1, { count: Float32Array.of(3, 4) })]);
  expect((await timeline({})).rows[1]).toMatchObject({ count: 7, final: true });
});

test('a range past the limit is refused before it is read', async () => {
  const times = Array.from({ length: MAX_STEPS + 1 }, (_, step) => hour(step));
  const frames = {
    sites: () => [{ filter: 'f', site: 's' }],
    times: () => times,
    at: vi.fn(() => frameAt(0)),
  };
  const { flows, history } = over([], { frames });
  await expect(flows({})).rejects.toThrow(/20001 steps/);
  await expect(history({ points: 1 })).rejects.toThrow(/more points/);
  expect(frames.at).toHaveBeenCalledTimes(2);
});

test('long queries let timers run, and only so many are taken', async () => {
  let clock = 0;
  const spy = vi.spyOn(performance, 'now').mockImplementation(() => (clock += 10));
  onTestFinished(() => spy.mockRestore());
  const [pace, seen] = [createPace(), []];
  const scan = async () => {
    for await (const item of pace([1, 2])) seen.push(item);
  };
  setTimeout(() => seen.push('timer'));
  const ends = await Promise.allSettled(Array.from({ length: MAX_LONG_QUERIES + 1 }, scan));
  expect(ends.flatMap(({ reason }) => reason?.statusCode ?? [])).toEqual([429]);
  expect(seen[0]).toBe('timer');
  await scan();
});

test('alerts are spells, firing first, and a new one does not shift the pages', async () => {
  const { view, alerts } = over([]);
  const resolved = alertAt(2, { since: hour(1), status: 'resolved', message: 'over' });
  view.commit(
    [],
    [
      alertAt(1),
      resolved,
      alertAt(1),
      alertAt(3),
      alertAt(0, { id: 'y', site: 'port' }),
      alertAt(0, { id: 'z' }),
    ],
  );
  const rows = await allPages(alerts, { limit: 1 });
  expect(rows.map(({ id, fired, resolved }) => [id, fired, resolved])).toEqual([
    ['x', iso(3), undefined],
    ['y', iso(0), undefined],
    ['z', iso(0), undefined],
    ['x', iso(1), iso(2)],
  ]);
  expect(rows[3].message).toBe('a is full');
  const { next } = await alerts({ limit: 2 });
  view.commit([], [alertAt(9, { id: 'w' })]);
  expect((await alerts({ after: next })).rows).toEqual(rows.slice(2));
  expect((await alerts({ site: 'port' })).rows).toEqual([rows[1]]);
});

test('memory keeps the newest steps, in order', () => {
  const frames = memoryFrames(2);
  for (const step of [2, 0, 1, 2]) frames.put('f', frameAt(step));
  const [key] = frames.sites();
  expect([frames.times(key), frames.at(key, hour(0))]).toEqual([[hour(1), hour(2)], undefined]);
});
