import type { Count } from '../../records/counts.js';
import type { CountColumns } from '../../records/count-columns.js';
import { describePlace, InputError, quote } from '../../records/errors.js';
import type { Batch } from '../../records/ports.js';
import type { ReadOptions } from '../../records/read-options.js';
import { formatTime, offsetAt } from '../../records/time-text.js';
import { MAX_ZONES } from '../../records/zones.js';
import { COUNT, TIME, ZONE } from './columns.js';
import { countsLayout, declareColumns, type CountsLayout } from './counts-layout.js';
import { someNames } from './counts/evidence.js';
import { missingFlag, missingOf } from './counts/missing.js';
import { countReader, type Reading } from './counts/rows.js';
import { sampleRows } from './counts/sample.js';
import { scanCounts, type Pass } from './counts/scan.js';
import { sortCounts } from './counts/sort.js';
import { streamTable } from './table.js';

export interface CountsFile {
  readonly layout: 'long' | 'wide';
  readonly hasSite: boolean;
  /** How the file was read. */
  readonly notes: readonly string[];
  /** Every zone, with its second name if the file has one. */
  readonly zones: ReadonlyMap<string, string | undefined>;
  /** The two readings that are furthest apart with none between. */
  readonly gap?: readonly [Reading, Reading];
  /** Streams each site's readings in time order, from the start on every call. Leaving the loop closes the file. */
  batches(): AsyncIterable<Batch<Count>>;
}

export type CountsOptions = ReadOptions & CountColumns & { readonly signal?: AbortSignal };

/** The first two names that differ only in case or in leading zeros. */
function namedAlike(zones: Iterable<string>): string[] | undefined {
  const seen = new Map<string, string>();
  for (const zone of zones) {
    const key = zone.toLowerCase().replace(/^0+/, '');
    const other = seen.get(key);
    if (other !== undefined) return [other, zone];
    seen.set(key, zone);
  }
  return undefined;
}

/** The window would refuse it too, but later, and it knows nothing of columns. */
function contradiction([first, second]: readonly [Reading, Reading]): InputError {
  const other = first.place ? describePlace(first.place) : 'an earlier row';
  return new InputError(
    `the count of ${quote(second.zone)} at ${formatTime(second)} is ${second.count}, which contradicts the ${first.count} of ${other}; ` +
      'if a column tells them apart, name it with the others in --zone-column or --time-column; ' +
      `otherwise remove one, or use neither with ${missingFlag('conflicting')}`,
    second.place,
  );
}

/** Works out a counts file's layout and checks every row, so that a fault is met before any work. No file stays open. */
export async function openCounts(path: string, given: CountsOptions = {}): Promise<CountsFile> {
  const { timezone, missing, signal } = given;
  // Refuses an unknown zone now, rather than blaming the first row that needs it.
  if (timezone !== undefined) offsetAt(0, timezone);
  const notes = new Set<string>();
  const note = (text: string): void => void notes.add(text);
  const options = { ...given, note, known: [...TIME, ...ZONE, ...COUNT] };
  const sample = await sampleRows(path, options);
  const labels = new Map<string, string>();
  let layout!: CountsLayout;
  let size = Infinity;
  let marked = 0;

  const pass: Pass = async function* (clock) {
    const table = streamTable<Count>(
      path,
      (header, columns) => {
        layout ??= countsLayout(
          header,
          { head: sample ?? columns.head, holds: (column) => columns.holds(column) },
          given,
        );
        layout.notes.forEach(note);
        declareColumns(layout, columns);
        return countReader(layout, { note, timezone, clock, labels, missing, onMissing: () => marked++ });
      },
      options,
    );
    let position = 0;
    for await (const batch of table) {
      ({ position } = batch);
      yield { records: batch.records, position, progress: Math.min(1, position / size) };
    }
    size = position;
  };
  const scan = await scanCounts(pass, signal, MAX_ZONES);
  const { conflicting } = missingOf(missing);
  if (marked > 0 || (missing !== undefined && !conflicting))
    note(`cells read as no reading, as --missing asks: ${marked}`);
  const all = [...scan.sites.values()].flatMap(({ zones }) => [...zones]);
  const counted = new Set(all.filter(([, { hasCounts }]) => hasCounts).map(([zone]) => zone));
  if (counted.size === 0)
    throw new InputError('there are no readings; the file needs at least one row with a count', {
      source: path,
    });
  const silent = new Set(all.map(([zone]) => zone).filter((zone) => !counted.has(zone)));
  if (silent.size > 0) note(`left out (always missing): ${someNames([...silent])}`);
  const alike = namedAlike(counted);
  if (alike) note(`${someNames(alike)} are written differently, so they are different zones`);
  const asItStands = scan.inOrder && !(conflicting && scan.conflict);
  const sorted = asItStands ? undefined : await sortCounts(path, pass, scan, { note, signal, conflicting });
  const { gap, conflict } = sorted ?? scan;
  if (conflict) throw contradiction(conflict);

  function* inOrder(): Generator<Batch<Count>> {
    let position = 0;
    for (const records of sorted?.batches() ?? []) {
      position += records.length;
      yield { records, position, progress: position / (sorted?.size ?? 1) };
    }
  }
  return {
    layout: layout.kind,
    hasSite: layout.site !== undefined,
    notes: [...notes],
    zones: new Map([...counted].map((zone) => [zone, labels.get(zone)])),
    gap,
    async *batches() {
      for await (const batch of sorted ? inOrder() : pass()) {
        yield silent.size === 0
          ? batch
          : { ...batch, records: batch.records.filter((record) => !silent.has((record as Count).zone)) };
      }
    },
  };
}
