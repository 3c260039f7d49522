import type { Count, LocalTime } from '../../records/counts.js';
import { InputError, quote, type Place } from '../../records/errors.js';
import { offsetAt } from '../../records/time-text.js';
import { isMissing, isTotal, readCount, readName, readTime, readZoneName } from './cells.js';
import { countsLayout, type CountsLayout } from './counts-layout.js';
import { momentPicker } from './repeated-hour.js';
import { streamTable, type Batch, type RowReader } from './table.js';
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
  const [layout] = ((await head.next()).value as Batch<CountsLayout>).records;
  await head.return(undefined);
  layout.notes.forEach(note);
  return {
    layout: layout.kind,
    hasSite: layout.site !== undefined,
    size,
    notes,
    batches: () => streamTable(path, (header) => countReader(countsLayout(header), note, timezone)),
  };
}

function countReader(
  layout: CountsLayout,
  note: (text: string) => void,
  timezone?: string,
): RowReader<Count> {
  const pick = momentPicker();
  const naiveNote = `times without an offset were taken as ${timezone ?? 'UTC'}`;
  return (cells, place, records) => {
    const { moments, naive } = readTime(cells[layout.time], timezone);
    if (naive) note(naiveNote);
    if (moments.length > 1)
      note('times in the hour that a clock change repeats were told apart by row order');
    const site = layout.site === undefined ? undefined : readName(cells[layout.site], 'site');
    if (layout.kind === 'long') {
      const zone = readZoneName(cells[layout.zone], 'zone');
      if (isTotal(zone))
        note('a zone named like a total was read as a zone; remove it if it sums the others');
      records.push(reading(pick(moments, site, zone), zone, cells[layout.count], 'count', place, site));
      return;
    }
    const stray = layout.unnamed.find((column) => cells[column] !== '');
    if (stray !== undefined) {
      throw new InputError(
        `column ${stray + 1} holds ${quote(cells[stray])} but has no name; name or remove it`,
      );
    }
    const moment = pick(moments, site);
    for (const { zone, column, what } of layout.zones) {
      records.push(reading(moment, zone, cells[column], what, place, site));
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
): Count {
  const count = isMissing(cell) ? null : readCount(cell, what);
  return site === undefined
    ? { time, offset, zone, count, place }
    : { time, offset, zone, count, place, site };
}
