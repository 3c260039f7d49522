import { expect, onTestFinished, test } from 'vitest';
import { messageMapper } from '../../connectors/kafka/message-rows.js';
import { messageOf } from '../../connectors/kafka/messages.js';
import { openStore } from '../../connectors/store/store.js';
import { createRandom } from '../../models/random.js';
import { HOUR } from '../../records/duration.js';
import { Rejection } from '../../records/streams.js';
import { ESTIMATE_ROWS } from '../flows/estimate-rows.js';
import { frameOf } from '../view/frames.js';
import { frameFolder, shownFrames, TOPICS } from './frames.js';
import { topicRow } from './rows.js';

const START = Date.UTC(2025, 0, 6);
const KEY = { filter: TOPICS, site: 's' };
const toRow = messageMapper({});
const read = ({ key, value }) => {
  const row = toRow({ key: Buffer.from(key), value: Buffer.from(value) }, { source: 't' });
  return row instanceof Rejection ? row : topicRow(row, { step: HOUR });
};

function estimateAt(step, zones = ['=1+1', '__proto__', 'a b']) {
  const at = (ahead = 0) => ({ time: START + (step + ahead) * HOUR, offset: 60 });
  const bands = (base) => zones.map((zone, i) => ({ zone, count: base + i, lower: base, upper: base + 9 }));
  const ends = [...zones, 'outside'];
  return {
    ...{ ...at(), site: 's', final: true, assumptions: {} },
    occupancy: bands(step),
    flows: ends.flatMap((from, i) => ends.map((to, j) => ({ from, to, count: 1 + step + 4 * i + j }))),
    forecasts: [1, 2].flatMap((horizon) =>
      bands(100 * horizon + step).map((row) => ({ ...row, ...at(horizon), horizon })),
    ),
    surprises: [{ zone: zones[step % 2], count: 0, expected: 9, score: -3, probability: 0, fault: 'dead' }],
  };
}
const rowsOf = (kind, estimate) =>
  ESTIMATE_ROWS[kind].rows(estimate).map((row) => read(messageOf(row, kind)));

function viewer() {
  const store = openStore({ retention: Infinity });
  onTestFinished(() => store.close());
  const folder = frameFolder(store.frames);
  const fold = (rows) => {
    for (const row of rows) expect(folder.add(row)).toBe(true);
    store.commit({ states: [], results: [], frames: folder.take() });
  };
  return { fold, frames: shownFrames(store.frames) };
}

test.each([1, 2])("rows in any order, with repeats, make the worker's own frames: seed %i", (seed) => {
  const random = createRandom(seed);
  // The site is silent for a while after its third step.
  const estimates = [0, 1, 2, 9, 10].map((step) => estimateAt(step));
  const counts = estimates.flatMap(({ time }) =>
    ['a b', 'no zone'].map((zone) =>
      read(messageOf({ time: time + 60_000, offset: 60, site: 's', zone, count: 7 }, 'records')),
    ),
  );
  const rows = [
    ...Object.keys(ESTIMATE_ROWS).flatMap((kind) => estimates.flatMap((e) => rowsOf(kind, e))),
    ...counts,
  ];
  const ordered = rows.filter(({ kind }) => kind === 'occupancy');
  // Only a partition keeps its order, and a site's occupancy is in one.
  const shuffled = [...rows, ...rows]
    .map((row) => ({ row, rank: random.uniform(0, 1) }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ row }) => (row.kind === 'occupancy' ? (ordered.shift() ?? row) : row));
  const { fold, frames } = viewer();
  while (shuffled.length > 0) fold(shuffled.splice(0, random.uniform(1, 30)));

  expect(frames.sites()).toEqual([KEY]);
  expect(frames.times(KEY).map((time) => ({ ...frames.at(KEY, time) }))).toEqual(
    estimates.map((estimate) => ({ ...frameOf(estimate, new Map([['a b', 7]])), solver: undefined })),
  );
});

test('a step that lacks zones waits for them, or for the next step', () => {
  const { fold, frames } = viewer();
  const sizes = () => frames.times(KEY).map((time) => frames.at(KEY, time).zones.length);
  const second = rowsOf('occupancy', estimateAt(1));
  fold([...rowsOf('occupancy', estimateAt(0)), second[0]]);
  fold([second[1], ...rowsOf('flows', estimateAt(1))]);
  expect(sizes()).toEqual([3]);
  fold([second[2]]);
  fold(rowsOf('occupancy', estimateAt(2, ['a', 'b'])));
  expect(sizes()).toEqual([3, 3]);
  fold(rowsOf('occupancy', estimateAt(3, ['a', 'b'])));
  expect(sizes()).toEqual([3, 3, 2, 2]);
});

test.each([
  ['{', /not JSON/],
  ['{"time":"2025-01-06","zone":"a","count":1,"lower":"x","upper":2}', /occupancy, its field "lower"/],
  [
    '{"time":"2025-01-06","zone":"a","count":1,"lower":0,"upper":2,"horizon":1e9}',
    /forecasts, its field "horizon"/,
  ],
  ['{"time":"2025-01-06","component":"steps"}', /counts, its field "zone"/],
  ['{"time":"2999-01-06","zone":"a","count":1}', /ahead of the clock/],
])('%s is refused', (value, reason) => {
  expect(read({ key: 's', value }).reason).toMatch(reason);
});
