import { InputError, quote } from '../../../records/errors.js';
import { looksLikeTime } from '../../../records/time-forms.js';
import { headerKey, repeatedColumn } from '../columns.js';
import { looksLikeNumber } from '../survey/cell-kinds.js';
import {
  DATE_PARTS,
  namesAClock,
  namesAnInstallation,
  namesAnyClock,
  placeCodes,
  timeRank,
} from './names.js';
import { cellsOf, columnFlag, distinct, listColumns, mostly, ranked, type Evidence } from './evidence.js';

/** Where a row's time is. */
export interface TimeColumns {
  /** One column, or the year, the month and perhaps the day. */
  readonly date: readonly number[];
  readonly clock?: number;
  readonly minute?: number;
}

const DATE = { test: (cell: string): boolean => !/^\d+([.,]\d+)?$/.test(cell) && looksLikeTime(cell) };
const EPOCH = /^1\d{9}(\d{3}){0,3}(\.\d+)?$/;
/** Such as 20240301 or an Excel serial. Only a column's name can tell these from counts. */
const NUMERIC_DATE = /^\d{5,}([.,]\d+)?$/;
const WRITTEN_CLOCK = /^\d\d?([:h]\d\d| ?[ap]\.?m)/i;
const CLOCK = /^(\d{1,4}([.,]\d+)?( ?(h|uhr))?$|\d\d? ?[-–:h.]|\d\d? ?[ap]\.?m)/i;
const HOUR_HEADING = /^(?:h|hr|hour)?[ _]?(\d\d?)(?: ?h| ?[-–] ?\d\d?|[:.]?00)?$/i;
const MIDNIGHT = /^(0+([:.]00)*(\.0+)?(Z| ?[+-][\d:]+)?|12(:00)* ?am)$/i;

export const timeColumnList = ({ date, clock, minute }: TimeColumns): number[] =>
  [...date, clock, minute].filter((column) => column !== undefined);

/** The time of day that is written after a date. */
function clockIn(cell: string): string | undefined {
  if (NUMERIC_DATE.test(cell)) return /^(\d{5}|\d{8})$/.test(cell) ? undefined : cell;
  return /[T ](\d\d?(?:[:h]\d\d|\.\d\d(?!\.\d{4})| ?[ap]m|\d{2,4}(?<=T\d+)).*)$/i.exec(cell)?.[1];
}

const hasClock = (evidence: Evidence, column: number): boolean =>
  cellsOf(evidence, column).some((cell) => !MIDNIGHT.test(clockIn(cell) ?? '0'));

/** The columns of `--time-column`. */
export function givenTime(header: readonly string[], columns: readonly number[]): TimeColumns {
  if (columns.length === 2 && DATE_PARTS.month(header[columns[1]])) return { date: columns };
  if (columns.length > 5) throw new InputError('--time-column takes at most year,month,day,hour,minute');
  const split = columns.length < 3 ? 1 : 3;
  return { date: columns.slice(0, split), clock: columns[split], minute: columns[split + 1] };
}

/** Goes by the names, checked against the cells, and where names fail by the cells alone. */
export function findTime(evidence: Evidence): TimeColumns {
  const { header } = evidence;
  const isCode = placeCodes(header);
  const free = [...evidence.free].filter((column) => !isCode(header[column]));
  const looks = (column: number, ...forms: Pick<RegExp, 'test'>[]): boolean =>
    mostly(cellsOf(evidence, column), (cell) => forms.some((form) => form.test(cell)));
  const part = (named: (name: string) => boolean): number | undefined =>
    free.find((column) => named(header[column]) && (!named('day') || !looks(column, /^\D/)));

  const named = ranked(evidence, (name) => (isCode(name) ? undefined : timeRank(name)));
  let dated = named.filter((column) => looks(column, DATE, NUMERIC_DATE));
  if (evidence.rows.length === 0) dated = named.filter((column) => !namesAClock(header[column]));
  const parts = [DATE_PARTS.year, DATE_PARTS.month, DATE_PARTS.day].map(part);
  const inParts = dated.length === 0 && parts.every((column) => column !== undefined);
  if (dated.length === 0 && !inParts) {
    // Numbers as large as an epoch may be counts or ids, unless they lead the row. A corner cell may say anything.
    dated = free.filter((column) =>
      column === 0 ? looks(column, DATE, EPOCH) : !namesAnInstallation(header[column]) && looks(column, DATE),
    );
    if (dated.some((column) => DATE.test(header[column])) && header.some(looksLikeNumber)) {
      throw new InputError(
        `the header ${quote(header.join())} looks like a row of counts; if these are the names, give ${columnFlag('time')}`,
      );
    }
    if (distinct(evidence, dated) > distinct(evidence, dated.slice(0, 1))) {
      throw new InputError(
        `the time could be in ${listColumns(evidence, dated)}; choose with ${columnFlag('time')}`,
      );
    }
  }
  const one = dated.find((column) => hasClock(evidence, column)) ?? dated.at(0) ?? named.at(0);
  const date = inParts ? parts : one === undefined ? [] : [one];
  if (date.length === 0) {
    const [year, month] = parts;
    if (year !== undefined && month !== undefined) return { date: [year, month] };
    throw new InputError(
      `missing column "time" in the header ${quote(header.join())}; name it, or its parts, with ${columnFlag('time')}`,
    );
  }
  const twins = named.filter((column) => headerKey(header[column]) === headerKey(header[date[0]]));
  if (twins.length > 1 && distinct(evidence, twins) > distinct(evidence, date))
    throw repeatedColumn(header[date[0]]);
  if (!inParts && hasClock(evidence, date[0])) return { date };

  const others = free.filter((column) => !date.includes(column));
  const clock =
    others.find((column) => namesAClock(header[column]) && (!evidence.rows.length || looks(column, CLOCK))) ??
    others.find((column) => looks(column, WRITTEN_CLOCK)) ??
    others.find((column) => namesAnyClock(header[column]) && looks(column, CLOCK));
  if (clock === undefined) return { date };
  const days = distinct(evidence, date);
  const onceADay = days > 1 && days === distinct(evidence, [...date, clock]);
  if (onceADay && /^(hours|heures)\b/i.test(header[clock]) && !looks(clock, WRITTEN_CLOCK)) {
    const list = date.map((column) => header[column]).join();
    throw new InputError(
      `${quote(header[clock])} has one value a day, so it could be a length of time or the time of day; ` +
        `give ${columnFlag('time')} as ${quote(list)} or as ${quote(`${list},${header[clock]}`)}`,
    );
  }
  return { date, clock, minute: others.find((column) => DATE_PARTS.minute(header[column])) };
}

/** Its columns would pass for zones. */
export function refuseTimesAcross(header: readonly string[]): void {
  const isTime = (name: string): boolean => WRITTEN_CLOCK.test(name) || DATE.test(name);
  if (header.length >= 4 && mostly(header.slice(0, 100), isTime))
    throw timesAcross(header.find(isTime) ?? '');
}

/** So would the hours 0 to 23, or 1 to 24, of a file that has a row a day. */
export function refuseHoursAcross(evidence: Evidence, { date, clock }: TimeColumns): void {
  const names = evidence.header.filter((name) => HOUR_HEADING.test(name));
  const hours = new Set(names.map((name) => Number(HOUR_HEADING.exec(name)?.[1])));
  const first = hours.has(0) ? 0 : 1;
  if (hours.size !== 24 || [...hours].some((hour) => hour > first + 23)) return;
  if (clock !== undefined || hasClock(evidence, date[0])) return;
  // One row at midnight may be the first of many.
  const bare = cellsOf(evidence, date[0]).some((cell) => clockIn(cell) === undefined);
  if (bare || distinct(evidence, date) > 1) throw timesAcross(names[0]);
}

const timesAcross = (name: string): InputError =>
  new InputError(
    `the columns are named by times, as in ${quote(name)}, but each time needs a row; ` +
      'transpose or unpivot the table, or name the zones with --count-column if that is what they are',
  );

const LANGUAGES = ['en', 'de', 'fr', 'es', 'it', 'nl'];
let months: Map<string, number> | undefined;

function monthNumber(cell: string): string {
  if (/^\d/.test(cell)) return cell;
  months ??= new Map(
    LANGUAGES.flatMap((language) =>
      (['long', 'short'] as const).flatMap((month) => {
        const names = new Intl.DateTimeFormat(language, { month, timeZone: 'UTC' });
        return Array.from(
          { length: 12 },
          (_, i) => [headerKey(names.format(Date.UTC(2000, i))), i + 1] as const,
        );
      }),
    ),
  );
  return String(months.get(headerKey(cell)) ?? cell);
}

/** A row's time as text. With a date in one column, the table has already joined the clock to it. */
export function timeText({ date, clock, minute }: TimeColumns, cells: readonly string[]): string {
  let text = cells[date[0]];
  if (date.length > 1) {
    text = `${text}-${monthNumber(cells[date[1]])}-${date.length > 2 ? cells[date[2]] : 1}`;
    if (clock !== undefined) text += ` ${cells[clock]}${/^\d\d?$/.test(cells[clock]) ? ':00' : ''}`;
  }
  if (minute === undefined) return text;
  return text.replace(/(?<=[T ]\d\d?:)00/, () => cells[minute].padStart(2, '0'));
}
