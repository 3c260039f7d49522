import { expect, test } from 'vitest';
import type { HistoryRow } from '../../api.js';
import { errorsOf, pointsOf } from './zone-history.js';

const row = (hour: number, count: number, more: Partial<HistoryRow> = {}): HistoryRow => ({
  time: `2024-05-01T0${hour}:00:00Z`,
  zone: 'hall',
  count,
  lower: count - 1,
  upper: count + 1,
  final: true,
  ...more,
});

test('raw and filtered errors are over the same steps', () => {
  const rows = [
    row(0, 11, { raw: 14, truth: 10 }),
    row(1, 99, { truth: 10 }),
    row(2, 2, { raw: 0, truth: 2 }),
  ];
  expect(errorsOf(rows)).toEqual({ raw: 3, filtered: 0.5, points: 2 });
  expect(errorsOf([row(0, 1, { raw: 1 })])).toBeUndefined();
});

test('the final, provisional and forecast lines join', () => {
  const rows = [row(0, 1), row(1, 2), row(2, 3, { final: false })];
  const points = pointsOf({ rows, now: rows[2], forecast: [{ ...row(3, 4), horizon: 1 }] });
  const _ = undefined;
  expect(points.map(({ final, provisional, ahead }) => [final, provisional, ahead])).toEqual([
    [1, _, _],
    [2, 2, _],
    [_, 3, 3],
    [_, _, 4],
  ]);
});
