import type { Count } from '../../../records/counts.js';
import { InputError } from '../../../records/errors.js';
import type { Batch } from '../../../records/ports.js';
import { Rejection, type Row } from '../../../records/streams.js';
import { holdsCounts, knownNames, type CsvOptions } from '../csv-records.js';
import type { Clock } from './rows.js';
import { hashText, sampleRows, type Sample } from './sample.js';
import { scanCounts, type Pass } from './scan.js';
import { MAX_SORTED, sortCounts } from './sort.js';

/** How many of the sorted records have been given, and their hash. */
export interface SortedPosition {
  readonly sorted: number;
  readonly hash: number;
}

export const isSortedPosition = (saved: unknown): saved is SortedPosition =>
  typeof saved === 'object' && saved !== null && 'sorted' in saved;

interface Sorting {
  /** Different counts of one zone and time are no reading. */
  readonly conflicting: boolean;
  readonly note: (text: string) => void;
  readonly warn: (text: string) => void;
}

/** The sample that `flows` would take. Where a bad row is in the way, the first rows have to do. */
export async function sampleOfSource(path: string, options: CsvOptions): Promise<Sample | undefined> {
  const settings = { timeColumn: options.fields?.time, ...options, known: knownNames(options) };
  try {
    return await sampleRows(path, settings, (header) => holdsCounts(header, options));
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

const FIELDS = new Set(['time', 'offset', 'zone', 'count', 'site', 'place']);

function isCount(record: object): boolean {
  for (const field in record) if (!FIELDS.has(field)) return false;
  return 'zone' in record && 'count' in record;
}

/** Lines are left out, since a file that is newest first grows at its top. */
function hashRecord(hash: number, record: Count | Rejection): number {
  if (record instanceof Rejection) return hashText(record.reason, hash);
  return hashText(`${Number(record.time)},${record.site},${record.zone},${record.count}`, hash);
}

/**
 * A whole file's counts in time order, for a pipeline. It is undefined if the file can be read as it stands, or
 * holds anything but counts. Reading resumes if the records that were given are still the first in that order.
 */
export async function sortedBatches(
  path: string,
  read: (clock?: Clock) => AsyncIterable<Batch<Row>>,
  from: SortedPosition | undefined,
  { note, warn, conflicting }: Sorting,
): Promise<Iterable<Batch<Row>> | undefined> {
  let onlyCounts = true;
  const pass: Pass = async function* (clock) {
    for await (const batch of read(clock)) {
      onlyCounts &&= batch.records.every((record) => record instanceof Rejection || isCount(record));
      if (!onlyCounts) return;
      yield batch as unknown as Batch<Count>;
    }
  };
  const restart = (): void => warn(`${path} was replaced or truncated, so it is read again from its start`);
  const scan = await scanCounts(pass);
  if (scan.inOrder && !(conflicting && scan.conflict) && !from) return undefined;
  if (!onlyCounts || scan.readings > MAX_SORTED) {
    if (onlyCounts)
      warn(`${path} has more than the ${MAX_SORTED} readings that can be sorted, so it is read as it stands`);
    if (from) restart();
    return undefined;
  }
  const sorted = await sortCounts(path, pass, scan, { note, conflicting });

  function* after({ sorted: skipped, hash: expected }: SortedPosition): Generator<Batch<Row>> {
    let [given, hash] = [0, 0];
    for (const all of sorted.batches()) {
      const records = all.slice(Math.max(0, skipped - given));
      for (const record of all) {
        hash = hashRecord(hash, record);
        if (++given === skipped && hash !== expected) return yield* again();
      }
      const position: SortedPosition = { sorted: given, hash };
      if (records.length > 0)
        yield { records: records as unknown as Row[], position, progress: given / sorted.size };
    }
    if (given < skipped) yield* again();
  }
  const start = { sorted: 0, hash: 0 };
  const again = (): Generator<Batch<Row>> => (restart(), after(start));
  return after(from ?? start);
}
