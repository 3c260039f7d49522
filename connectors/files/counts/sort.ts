import type { Count } from '../../../records/counts.js';
import { InputError } from '../../../records/errors.js';
import { Rejection } from '../../../records/streams.js';
import { formatTime } from '../../../records/time-text.js';
import { reading, type Reading } from './rows.js';
import { clockOf, nearClockChange, type Pass, type Scan } from './scan.js';

/** The most readings that are put in order. Each takes 32 bytes. */
export const MAX_SORTED = 25_000_000;
/** The most unreadable rows that are held meanwhile. */
const MAX_REJECTIONS = 100_000;
const BATCH = 4096;

/** A file's counts, oldest first. */
export interface Sorted {
  /** About how many records there are. */
  readonly size: number;
  /** As in `Scan`, but of all sites together. */
  readonly gap?: readonly [Reading, Reading];
  readonly conflict?: readonly [Reading, Reading];
  /** The same records on every call. Rows that could not be read come first. */
  batches(): Generator<(Count | Rejection)[]>;
}

/**
 * Holds the readings in typed arrays, and orders them by time, site and zone, whatever their order was.
 * With `conflicting`, different counts of one zone and time become no reading.
 */
export async function sortCounts(
  source: string,
  pass: Pass,
  scan: Scan,
  { note, signal, conflicting }: { note: (text: string) => void; signal?: AbortSignal; conflicting: boolean },
): Promise<Sorted> {
  const size = scan.readings;
  if (size > MAX_SORTED) {
    const limit = `the rows are not in time order, and ${size} readings are more than the ${MAX_SORTED} that can be sorted`;
    throw new InputError(`${limit}; sort them by time, or split the file`, { source });
  }
  const names = [...scan.sites.keys()]
    .sort()
    .flatMap((site) =>
      [...(scan.sites.get(site)?.zones.keys() ?? [])].sort().map((zone) => ({ site, zone })),
    );
  const indices = new Map([...scan.sites.keys()].map((site) => [site, new Map<string, number>()]));
  names.forEach(({ site, zone }, index) => indices.get(site)?.set(zone, index));

  const [times, counts] = [new Float64Array(size), new Float64Array(size)];
  const [series, lines, order] = [new Uint32Array(size), new Uint32Array(size), new Uint32Array(size)];
  const offsets = new Float32Array(size);
  const rejections: Rejection[] = [];
  let held = 0;
  for await (const { records } of pass(clockOf(scan))) {
    signal?.throwIfAborted();
    for (const record of records) {
      if (record instanceof Rejection) {
        if (rejections.push(record) <= MAX_REJECTIONS) continue;
        throw new InputError(
          `more than ${MAX_REJECTIONS} rows cannot be read: ${record.reason}`,
          record.place,
        );
      }
      const { time, offset, site, zone, count, place } = record as Reading;
      const index = indices.get(site)?.get(zone);
      if (index === undefined || held === size)
        throw new InputError('the file changed while it was read', { source });
      times[held] = time;
      offsets[held] = offset;
      counts[held] = count ?? NaN;
      series[held] = index;
      lines[held] = place?.line ?? 0;
      order[held] = held++;
    }
  }
  const sorted = order
    .subarray(0, held)
    .sort((a, b) => times[a] - times[b] || series[a] - series[b] || a - b);
  const at = (i: number): Reading => {
    const { site, zone } = names[series[i]];
    const count = Number.isNaN(counts[i]) ? null : counts[i];
    return reading({ time: times[i], offset: offsets[i] }, zone, count, { source, line: lines[i] }, site);
  };

  // Local times read without their zone meet at a clock change. A mean does not depend on the order of the rows.
  const merge = (same: Uint32Array): void => {
    const different = [...new Set(Array.from(same, (i) => counts[i]))].filter(
      (count) => !Number.isNaN(count),
    );
    const first = at(same[0]);
    if (different.length !== 2 || !nearClockChange(first)) return;
    for (const i of same) counts[i] = (different[0] + different[1]) / 2;
    note(
      `two readings at one time on ${formatTime(first).slice(0, 10)}, as at a clock change, were averaged; with the right --timezone a repeated hour keeps both`,
    );
  };
  let gap: Sorted['gap'];
  let conflict: Sorted['conflict'];
  let dropped = 0;
  for (let start = 0, end = 1, widest = 0; start < held; start = end++) {
    const first = sorted[start];
    while (end < held && times[sorted[end]] === times[first] && series[sorted[end]] === series[first]) end++;
    if (end - start > 1 && scan.naive) merge(sorted.subarray(start, end));
    if (end - start > 1) {
      const same = sorted.subarray(start, end).filter((i) => !Number.isNaN(counts[i]));
      const other = same.find((i) => counts[i] !== counts[same[0]]);
      if (other !== undefined && conflicting) {
        for (const i of same) counts[i] = NaN;
        dropped += same.length;
      } else if (other !== undefined) conflict ??= [at(same[0]), at(other)];
    }
    if (end < held && times[sorted[end]] - times[first] > widest) {
      widest = times[sorted[end]] - times[first];
      gap = [at(first), at(sorted[end])];
    }
  }
  if (dropped > 0) note(`cells read as no reading, since they differ for one zone and time: ${dropped}`);
  if (scan.outOfOrder)
    note(`the rows were sorted by time; line ${scan.outOfOrder.line} is the first that was out of order`);
  return {
    size: held + rejections.length,
    gap,
    conflict,
    *batches() {
      for (let i = 0; i < rejections.length; i += BATCH) yield rejections.slice(i, i + BATCH);
      for (let i = 0; i < held; i += BATCH) yield Array.from(sorted.subarray(i, i + BATCH), at);
    },
  };
}
