import type { Count, LocalTime } from '../../records/counts.js';
import { InputError, quote, type Place } from '../../records/errors.js';
import type { Batch } from '../../records/ports.js';
import { offsetAt } from '../../records/time-text.js';
import { isMissing, isTotal, readCount, readName, readTime, readZoneName } from './cells.js';
import { countsLayout, type CountsLayout } from './counts-layout.js';
import { momentPicker, type Passages } from './repeated-hour.js';
import { streamTable, type TableBatch } from './table.js';
import { fileSize } from './text.js';

export interface CountsFile {
  readonly layout: 'long' | 'wide';
  readonly hasSite: boolean;
  /** In bytes. */
  readonly size: number;
  /** How the file was read. Reading further may add to it. */
  readonly notes: readonly string[];
  /** Streams the readings in file order, from the start on every call. Leaving the loop closes the file. */
  batches(): AsyncIterable<Batch<Count>>;
}

/** Checks the head of a counts file and works out its layout. No file stays open. */
export async function openCounts(
  path: string,
  { timezone }: { timezone?: string } = {},
): Promise<CountsFile> {
  // Refuses an unknown zone now, rather than blaming the first row that needs it.
  if (timezone !== undefined) offsetAt(0, timezone);
  const size = await fileSize(path);
  const notes: string[] = [];
  const note = (text: string): void => {
    if (!notes.includes(text)) notes.push(text);
  };
  const head = streamTable<CountsLayout>(path, (header) => {
    const layout = countsLayout(header);
    return (_cells, _place, found) => found.push(layout);
  });
  const [layout] = ((await head.next()).value as TableBatch<CountsLayout>).records;
  await head.return(undefined);
  layout.notes.forEach(note);
  return {
    layout: layout.kind,
    hasSite: layout.site !== undefined,
    size,
    notes,
    async *batches() {
      const table = streamTable<Count>(path, (header) =>
        countReader(countsLayout(header), { note, timezone }),
      );
      for await (const { records, position } of table) {
        yield { records, position, progress: Math.min(1, position / size) };
      }
    },
  };
}

interface CountOptions {
  readonly note: (text: string) => void;
  readonly timezone?: string;
  /** The site of every row, whatever the file says. */
  readonly site?: string;
  readonly passages?: Passages;
  /** Is told of a wide row's bad cell, and the row goes on. Without it, the whole row fails. */
  readonly badCell?: (reason: string, record: object, place: Place) => void;
}

type Reading = Count & LocalTime;

/** Reads a row of counts, long or wide. */
export function countReader(
  layout: CountsLayout,
  { note, timezone, site: everySite, passages, badCell }: CountOptions,
): (cells: readonly string[], place: Place, records: { push(reading: Reading): unknown }) => void {
  const pick = momentPicker(passages);
  const naiveNote = `times without an offset were taken as ${timezone ?? 'UTC'}`;
  return (cells, place, records) => {
    const { moments, naive } = readTime(cells[layout.time], timezone);
    if (naive) note(naiveNote);
    if (moments.length > 1)
      note('times in the hour that a clock change repeats were told apart by row order');
    const site = everySite ?? (layout.site === undefined ? undefined : readName(cells[layout.site], 'site'));
    if (layout.kind === 'long') {
      const zone = readZoneName(cells[layout.zone], 'zone');
      if (isTotal(zone))
        note('a zone named like a total was read as a zone; remove it if it sums the others');
      records.push(reading(pick(moments, site, zone), zone, cells[layout.count], 'count', place, site));
      return;
    }
    const moment = pick(moments, site);
    const refuse = (error: unknown, zone: string, column: number): void => {
      if (!badCell || !(error instanceof InputError)) throw error;
      badCell(error.reason, { ...moment, zone, count: cells[column], ...(site && { site }) }, place);
    };
    for (const column of layout.unnamed) {
      if (cells[column] === '') continue;
      const reason = `column ${column + 1} holds ${quote(cells[column])} but has no name; name or remove it`;
      refuse(new InputError(reason), '', column);
    }
    for (const { zone, column, what } of layout.zones) {
      try {
        records.push(reading(moment, zone, cells[column], what, place, site));
      } catch (error) {
        refuse(error, zone, column);
      }
    }
  };
}

function reading(
  { time, offset }: LocalTime,
  zone: string,
  cell: string,
  what: string,
  place: Place,
  site?: string,
): Reading {
  const count = isMissing(cell) ? null : readCount(cell, what);
  return site === undefined
    ? { time, offset, zone, count, place }
    : { time, offset, zone, count, place, site };
}
