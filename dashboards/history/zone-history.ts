import { InputError } from '../../records/errors.js';
import type { Frame } from '../../records/frames.js';
import { formatTime } from '../../records/time-text.js';
import type { HistoryRow, Page, Queries } from '../api.js';
import type { Pace } from './pace.js';
import { readCursor, round, wrongCursor } from './query-text.js';
import { countBefore, type Site, stepsAllowed } from './site.js';

const FIELDS = ['count', 'lower', 'upper', 'raw', 'truth'] as const;

/** Of each field, the sum and the number of the values that are not missing. */
interface Tally {
  readonly sums: number[];
  readonly counts: number[];
  final: boolean;
  fault?: HistoryRow['fault'];
}

function add(tallies: Map<string, Tally>, frame: Frame, only: string | undefined): void {
  const faults = new Map(frame.faults.map(({ zone, fault }) => [zone, fault]));
  for (const i of only === undefined ? frame.zones.keys() : [frame.zones.indexOf(only)]) {
    if (!Number.isFinite(frame.count[i])) continue;
    const tally = tallies.get(frame.zones[i]) ?? {
      sums: FIELDS.map(() => 0),
      counts: FIELDS.map(() => 0),
      final: true,
    };
    tallies.set(frame.zones[i], tally);
    FIELDS.forEach((field, k) => {
      const value = frame[field]?.[i] ?? NaN;
      if (!Number.isFinite(value)) return;
      tally.sums[k] += value;
      tally.counts[k]++;
    });
    tally.final &&= frame.final;
    tally.fault = faults.get(i) ?? tally.fault;
  }
}

function rowOf(time: string, zone: string, { sums, counts, final, fault }: Tally): HistoryRow {
  const [mean, lower, upper, raw, truth] = sums.map((sum, k) =>
    counts[k] > 0 ? round(sum / counts[k]) : undefined,
  );
  const count = mean ?? 0;
  return { time, zone, count, lower: lower ?? count, upper: upper ?? count, final, raw, truth, fault };
}

/**
 * The cursor is a row's time, its place among that time's zones, and the steps to a row. It holds the last so
 * that steps which arrive between two pages do not change the downsampling.
 */
export async function zoneHistory(
  site: Site,
  query: Parameters<Queries['history']>[0] & { readonly limit: number },
  pace: Pace,
): Promise<Page<HistoryRow>> {
  const [times, layout] = [site.times(), site.layout()];
  if (query.zone !== undefined) site.requireZone(query.zone, layout);
  const [first, end] = site.span(times, query);
  const [from, skip, width] = readCursor(query.after, 3) ?? [
    -Infinity,
    0,
    Math.max(1, Math.ceil((end - first) / (query.points ?? Infinity))),
  ];
  if (skip < 0 || width < 1) throw wrongCursor();
  const allowed = stepsAllowed(layout);
  if (width > allowed) {
    throw new InputError(
      `a row would be the mean of ${width} steps, and the limit is ${allowed}; ask for more points or a shorter range`,
    );
  }
  const start = Math.max(first, countBefore(times, from));
  const stop = Math.min(end, start + allowed - (allowed % width));

  const rows: HistoryRow[] = [];
  const tallies = new Map<string, Tally>();
  let name: string | undefined;
  for await (const [k, time] of pace(times.slice(start, stop).entries())) {
    const head = times[start + k - (k % width)];
    if (rows.length === query.limit) return { rows, next: `${head}_0_${width}` };
    const frame = site.at(time);
    if (frame) {
      name ??= formatTime(frame);
      add(tallies, frame, query.zone);
    }
    if ((k + 1) % width !== 0 && start + k + 1 < stop) continue;
    for (const [place, [zone, tally]] of [...tallies].entries()) {
      if (head === from && place < skip) continue;
      if (rows.length === query.limit) return { rows, next: `${head}_${place}_${width}` };
      rows.push(rowOf(name ?? '', zone, tally));
    }
    tallies.clear();
    name = undefined;
  }
  return stop < end ? { rows, next: `${times[stop]}_0_${width}` } : { rows };
}
