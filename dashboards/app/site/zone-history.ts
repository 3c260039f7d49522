import { DAY, HOUR, MINUTE } from '../../../records/duration.js';
import type { ForecastRow, HistoryRow } from '../../api.js';

export interface ZoneHistory {
  readonly rows: readonly HistoryRow[];
  readonly forecast: readonly ForecastRow[];
  /** The step that the forecast was made at. Absent if the zone has no value there. */
  readonly now?: HistoryRow;
}

const SPANS = {
  '10m': 10 * MINUTE,
  '1h': HOUR,
  '4h': 4 * HOUR,
  '12h': 12 * HOUR,
  '2d': 2 * DAY,
  '7d': 7 * DAY,
  '30d': 30 * DAY,
  '90d': 90 * DAY,
  '1y': 365 * DAY,
};

export interface Span {
  readonly name: string;
  readonly length: number;
}

/** The lengths of history worth offering for a step, and the one to show: `wanted`, or enough to see a trend. */
export function spansFor(step: number, wanted?: string): { spans: Span[]; span: Span } {
  const all = Object.entries(SPANS).map(([name, length]) => ({ name, length }));
  const fitting = all.filter(({ length }) => length >= 12 * step).slice(0, 4);
  const spans = fitting.length > 0 ? fitting : all.slice(-1);
  const usual = spans.find(({ length }) => length >= 30 * step) ?? spans[spans.length - 1];
  return { spans, span: spans.find(({ name }) => name === wanted) ?? usual };
}

/** Mean absolute errors, over the same rows for both: those with a reading and a truth. */
export function errorsOf(
  rows: readonly HistoryRow[],
): { raw: number; filtered: number; points: number } | undefined {
  let [raw, filtered, points] = [0, 0, 0];
  for (const row of rows) {
    if (row.raw === undefined || row.truth === undefined) continue;
    raw += Math.abs(row.raw - row.truth);
    filtered += Math.abs(row.count - row.truth);
    points++;
  }
  return points ? { raw: raw / points, filtered: filtered / points, points } : undefined;
}

type Series =
  'lower' | 'upper' | 'aheadLower' | 'aheadUpper' | 'raw' | 'truth' | 'final' | 'provisional' | 'ahead';
/** One moment of the chart. */
export type Point = { readonly time: string } & { [Name in Series]?: number };

/** History and forecast on one time axis. Each line starts where the one before ends, so that they join. */
export function pointsOf({ rows, forecast, now }: ZoneHistory): Point[] {
  const points = new Map<number, Point>();
  const add = (time: string, values: Omit<Point, 'time'>): void => {
    points.set(Date.parse(time), { time, ...points.get(Date.parse(time)), ...values });
  };
  rows.forEach(({ time, count, lower, upper, raw, truth, final }, at) => {
    const joins = !final || rows[at + 1]?.final === false;
    add(time, {
      lower,
      upper,
      raw,
      truth,
      final: final ? count : undefined,
      provisional: joins ? count : undefined,
    });
  });
  for (const { time, count, lower, upper } of now && forecast.length > 0 ? [now, ...forecast] : forecast) {
    add(time, { ahead: count, aheadLower: lower, aheadUpper: upper });
  }
  return [...points].sort(([a], [b]) => a - b).map(([, point]) => point);
}
