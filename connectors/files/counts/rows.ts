import type { Count, LocalTime } from '../../../records/counts.js';
import { InputError, quote, type Place } from '../../../records/errors.js';
import { timeMeanings, type TimeMeanings } from '../../../records/time-text.js';
import { isMissing, isMissingCount, isTotal, readCount, readName, readTime, readZoneName } from '../cells.js';
import type { CountsLayout } from '../counts-layout.js';
import { momentPicker, type Passages } from '../repeated-hour.js';
import { isNegative, missingFlag, missingOf } from './missing.js';
import { timeText } from './time.js';

export type Reading = Count & LocalTime;

/**
 * Picks the moment that a row means.
 * @param zone undefined for a row that covers every zone
 * @param counts the row's counts as text, if its time is one that a clock change repeats
 */
export type Clock = (meanings: TimeMeanings, site?: string, zone?: string, counts?: string) => LocalTime;

export interface CountOptions {
  readonly note: (text: string) => void;
  readonly timezone?: string;
  /** The site of every row, whatever the file says. */
  readonly site?: string;
  readonly missing?: string;
  /** Is told of each cell that `missing` lists. Without it, there is one note. */
  readonly onMissing?: () => void;
  readonly passages?: Passages;
  /** By default the rows are taken to be oldest first. */
  readonly clock?: Clock;
  /** Is given the second name of each zone that has one. */
  readonly labels?: Map<string, string>;
  /** Is told of a wide row's bad cell, and the row goes on. Without it, the whole row fails. */
  readonly badCell?: (reason: string, record: object, place: Place) => void;
}

type RowReader = (
  cells: readonly string[],
  place: Place,
  records: { push(reading: Reading): unknown },
) => void;

/** Reads a row of counts, long or wide. */
export function countReader(layout: CountsLayout, options: CountOptions): RowReader {
  const { note, timezone, labels, badCell } = options;
  const pick = momentPicker(options.passages);
  const { clock = ({ moments }, site, zone) => pick(moments, site, zone) } = options;
  const naiveNote = `times without an offset were taken as ${timezone ?? 'UTC'}`;
  const countColumns = layout.kind === 'long' ? [layout.count] : layout.zones.map(({ column }) => column);

  const { marks } = missingOf(options.missing);
  const { onMissing = () => note('counts that "missing" lists were read as no reading') } = options;

  const countOf = (cell: string, what: string): number | null => {
    if (marks(cell)) onMissing();
    else if (isMissingCount(cell)) {
      if (!isMissing(cell)) note('a count of -1 was read as missing');
    } else if (cell[0] === '-' && isNegative(cell)) {
      const remedy = `if that means no reading, give ${missingFlag('negative')}`;
      throw new InputError(`the ${what} is negative: ${quote(cell)}; ${remedy}`);
    } else return readCount(cell, what);
    return null;
  };

  /** Exports often keep a row for the hour that the clocks skip. No moment is left to give it. */
  const skip = (text: string, cells: readonly string[]): void => {
    const counted = countColumns.some(
      (column) => !isMissingCount(cells[column]) && !marks(cells[column]) && Number(cells[column]) !== 0,
    );
    // Where a row can be set aside on its own, one that holds counts is.
    if (counted && badCell) readTime(text, timezone);
    const rows = `rows at ${text.slice(0, 10)} in the hour that the clocks skip in ${timezone} were left out`;
    note(
      counted
        ? `${rows}, though they hold counts; if the counters ignore summer time, give a fixed zone such as Etc/GMT-1`
        : rows,
    );
  };

  return (cells, place, records) => {
    const text = timeText(layout.when, cells);
    if (timeMeanings(text, timezone)?.moments.length === 0) return skip(text, cells);
    const meanings = readTime(text, timezone);
    if (meanings.naive) note(naiveNote);
    let counts: string | undefined;
    if (meanings.moments.length > 1) {
      note('times in the hour that a clock change repeats were told apart by row order');
      counts = countColumns.map((column) => cells[column]).join();
    }
    const site =
      options.site ?? (layout.site === undefined ? undefined : readName(cells[layout.site], 'site'));
    if (layout.kind === 'long') {
      const name =
        layout.zone.length === 1
          ? cells[layout.zone[0]]
          : layout.zone
              .map((column) => cells[column])
              .join(' ')
              .trim();
      const zone = readZoneName(name, 'zone');
      if (isTotal(zone))
        note('a zone named like a total was read as a zone; remove it if it sums the others');
      if (layout.label !== undefined) labels?.set(zone, cells[layout.label]);
      const count = countOf(cells[layout.count], 'count');
      records.push(reading(clock(meanings, site, zone, counts), zone, count, place, site));
      return;
    }
    const moment = clock(meanings, site, undefined, counts);
    const refuse = (error: unknown, zone: string, column: number): void => {
      if (!badCell || !(error instanceof InputError)) throw error;
      badCell(error.reason, { ...moment, zone, count: cells[column], ...(site && { site }) }, place);
    };
    for (const column of layout.unnamed) {
      if (cells[column] === '') continue;
      const reason = `column ${column + 1} holds ${quote(cells[column])} but has no name; name it, or give --ignore-columns ${column + 1}`;
      refuse(new InputError(reason), '', column);
    }
    for (const { zone, column, what } of layout.zones) {
      try {
        records.push(reading(moment, zone, countOf(cells[column], what), place, site));
      } catch (error) {
        if (!badCell && error instanceof InputError && !isNegative(cells[column]))
          throw new InputError(`${error.reason}; correct it, or give --ignore-columns ${column + 1}`);
        refuse(error, zone, column);
      }
    }
  };
}

export function reading(
  { time, offset }: LocalTime,
  zone: string,
  count: number | null,
  place: Place,
  site?: string,
): Reading {
  return site === undefined
    ? { time, offset, zone, count, place }
    : { time, offset, zone, count, place, site };
}
