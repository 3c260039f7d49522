import { DAY } from './duration.js';
import { quote } from './errors.js';
import { describeSighting, refusal, type Sighting } from './form-errors.js';
import { dayOf, type DateOrder, type TimeParts } from './time-parts.js';

const ORDERS = ['dmy', 'mdy', 'ymd'] as const;
/** Distinct dates kept to judge a series by. */
const MAX_DATES = 1000;

const ORDER_NAMES = { dmy: 'day first', mdy: 'month first', ymd: 'year first' } as const;

export interface OrderSurvey {
  /** Takes a date whose shape allows more than one order. */
  see(parts: TimeParts, text: string, line: number): void;
  settle(given?: DateOrder, source?: string): { order?: DateOrder; note?: string };
}

export function askForOrder(text: string, orders: readonly DateOrder[]): string {
  const names = orders.map((order) => ORDER_NAMES[order]).join(' or ');
  return `the date ${quote(text)} could be ${names}; give --date-order ${orders.join(' or ')} (dateOrder in a pipeline)`;
}

/** Finds the order of day, month and year from all the dates of a column. */
export function createOrderSurvey(): OrderSurvey {
  const against: Partial<Record<DateOrder, Sighting>> = {};
  const dates = new Map<number, TimeParts['date']>();
  let first: (Sighting & { mark: string }) | undefined;
  let [earliest, latest, twelveHour] = [Infinity, -Infinity, false];

  function see({ date, orders, mark, clock }: TimeParts, text: string, line: number): void {
    earliest = Math.min(earliest, clock?.time ?? 0);
    latest = Math.max(latest, clock?.time ?? 0);
    twelveHour ||= clock?.twelveHour ?? false;
    const key = (date[0] * 100 + date[1]) * 10_000 + date[2];
    if (dates.has(key)) return;
    const possible = orders.filter((order) => dayOf(date, order) !== undefined);
    // A date that exists in no order is its row's fault, and says nothing of the column.
    if (possible.length === 0) return;
    first ??= { text, line, mark };
    for (const order of ORDERS) if (!possible.includes(order)) against[order] ??= { text, line };
    if (dates.size < MAX_DATES) dates.set(key, date);
  }

  function settle(given?: DateOrder, source?: string): { order?: DateOrder; note?: string } {
    if (!first) return { order: given };
    const { mark } = first;
    const chosen = (order: DateOrder, why: string): { order: DateOrder; note: string } => ({
      order,
      note: `dates are ${ORDER_NAMES[order]}, ${why}`,
    });
    if (given && !(given === 'mdy' && mark === 'name')) {
      const cell = against[given];
      if (!cell) return chosen(given, 'as given');
      const reason = `the date ${quote(cell.text)} cannot be ${ORDER_NAMES[given]}; check --date-order (dateOrder in a pipeline)`;
      throw refusal(reason, cell, source);
    }

    const days = (order: DateOrder): number[] =>
      [...dates.values()].map((date) => dayOf(date, order) ?? NaN).sort((a, b) => a - b);
    const { dmy, mdy } = against;
    if (dmy && mdy) {
      // Year first must show from the start, or one mistyped day would turn the whole column round.
      const fromStart = dmy.line === first.line && mdy.line === first.line;
      if (!against.ymd && (fromStart || isSeries(days('ymd'))))
        return chosen('ymd', `as in ${describeSighting(dmy)}`);
      const [one, other] = dmy.line === mdy.line ? [against.ymd ?? first, dmy] : [dmy, mdy];
      const [early, late] = one.line < other.line ? [one, other] : [other, one];
      const reason = `the dates are in more than one order: ${describeSighting(early)} and ${describeSighting(late)}; write them all alike`;
      throw refusal(reason, late, source);
    }

    const yearLast = (['dmy', 'mdy'] as const).filter((order) => !against[order]);
    // A two-digit year comes last, unless dashes or a much closer run of dates leave room for doubt.
    const doubt =
      !against.ymd &&
      (mark === '-' || yearLast.every((order) => spread(days('ymd')) * 2 < spread(days(order))));
    const open: DateOrder[] = doubt ? [...yearLast, 'ymd'] : yearLast;
    const assumed =
      against.ymd || doubt ? '' : ', and the year is taken to be last (if not, give --date-order ymd)';
    if (open.length === 1) return chosen(open[0], `as in ${describeSighting(dmy ?? mdy ?? first)}${assumed}`);

    const regular = open.find(
      (order) =>
        isSeries(days(order)) &&
        open.every((other) => other === order || !isRival(days(other), latest - earliest)),
    );
    if (regular) return chosen(regular, 'since only then do they form a regular series');
    if (mark === '.' && !doubt) return chosen('dmy', 'as is usual with dots');
    const hint = twelveHour && open.includes('mdy') ? '. AM and PM suggest mdy' : '';
    throw refusal(askForOrder(first.text, open) + hint, first, source);
  }

  return { see, settle };
}

function spread(days: readonly number[]): number {
  return days[days.length - 1] - days[0];
}

/** Whether sorted days follow each other daily, bar short breaks such as weekends, or weekly. */
function isSeries(days: readonly number[]): boolean {
  const gaps = days.slice(1).map((day, i) => day - days[i]);
  if (gaps.length === 0) return false;
  if (gaps.length > 1 && gaps.every((gap) => gap === 7)) return true;
  const [daily, long] = [gaps.filter((gap) => gap === 1).length, gaps.filter((gap) => gap > 4).length];
  return daily * 2 >= gaps.length && long * 50 <= gaps.length;
}

/** Whether another reading of the dates is believable too. `hours` is the span of the clocks, in milliseconds. */
function isRival(days: readonly number[], hours: number): boolean {
  if (isSeries(days)) return true;
  const inMonth = new Set(days.map((day) => new Date(day * DAY).getUTCDate()));
  if (inMonth.size > 1) return false;
  // Nobody writes a long run of years that could pass for a run of days.
  if (days.length >= 7 && spread(days) >= 365 * (days.length - 1)) return false;
  // One day in each month or year: believable without clocks, and on the first unless the clocks run all day.
  return hours === 0 || (inMonth.has(1) && hours < DAY * 0.75);
}
