import { InputError, quote } from '../../records/errors.js';
import type { Machine } from '../../records/ports.js';
import { ENVELOPE, Rejection, type Row } from '../../records/streams.js';
import { formatTime } from '../../records/time-text.js';
import type { Collector, Span, Timed } from '../steps/collector.js';
import {
  checking,
  createEventTimeState,
  eventTime,
  type EventTimeSettings,
  type EventTimeState,
} from '../steps/event-time.js';
import { compareText, keySorter } from '../steps/order.js';
import { toLocalTime } from '../steps/reading.js';
import { fieldOf, isBlank, numberOf, setField, siteField } from './fields.js';
import { merged, summaryOf, valueOf, type Measure, type Summary } from './summary.js';

/** The most different records in a site's open step, and the most groups summed over a window's steps. */
export const MAX_AGGREGATED = 1_000_000;

/** The most steps in a sliding window. */
export const MAX_PANES = 1000;

export interface AggregateSettings extends EventTimeSettings {
  /** How many steps a window spans. */
  readonly panes: number;
  readonly by: readonly string[];
  readonly measures: readonly Measure[];
  readonly repeats: 'once' | 'each';
}

interface Entry extends Timed {
  readonly row: Row;
  /** The values of `by`, as JSON. */
  readonly group: string;
  /** Equal for identical records. */
  readonly identity: string;
  /** One for each measure, and undefined where the field is blank. */
  readonly values: readonly unknown[];
}

/** A closed step, reduced to one summary for each group and measure. */
interface Pane extends Span {
  readonly groups: Map<string, Summary[]>;
}

export interface AggregateState {
  readonly clock: EventTimeState<Entry>;
  readonly open: Map<string, { readonly entry: Entry; times: number }>;
  /** The closed steps that the next window spans. */
  readonly panes: Pane[];
}

/** One site's windows. Each is sent when its last step closes, and is named by its start. */
export function aggregator(
  settings: AggregateSettings,
  site: string,
  state: AggregateState = { clock: createEventTimeState(), open: new Map(), panes: [] },
): Machine<Row, Row> {
  const machine = eventTime(settings, state.clock, collector(settings, site, state));
  return {
    ...machine,
    push: checking((row: Row) => toEntry(settings, row), machine.push),
    save: () => state,
  };
}

function toEntry({ by, measures, timezone }: AggregateSettings, row: Row): Entry {
  const { time, offset } = toLocalTime(row, timezone);
  const { place } = row;
  const group = by.map((field) => {
    const value = fieldOf(row, field) ?? '';
    if (typeof value !== 'object') return String(value);
    throw new InputError(
      `the field ${quote(field)} is a list or an object, which cannot name a group`,
      place,
    );
  });
  const values = measures.map(({ take, field }) => {
    const value = field === undefined ? 1 : fieldOf(row, field);
    if (isBlank(value)) return undefined;
    const read = take === 'count' || take === 'last' ? value : numberOf(value);
    if (read === undefined)
      throw new InputError(`the field ${quote(field ?? '')} is not a number, so it has no ${take}`, place);
    return read;
  });
  const fields = Object.keys(row).filter((field) => !ENVELOPE.includes(field));
  const identity = JSON.stringify(
    [time, ...fields.sort().map((field) => [field, row[field]])],
    (_, value: unknown) => (typeof value === 'bigint' ? String(value) : value),
  );
  return { time, offset, place, row, group: JSON.stringify(group), identity, values };
}

function collector(
  settings: AggregateSettings,
  site: string,
  { open, panes }: AggregateState,
): Collector<Entry, Row> {
  const { by, measures, step } = settings;
  const sortedKeys = keySorter();
  const countKept = (): number => panes.reduce((total, { groups }) => total + groups.size, 0);
  let kept = countKept();

  function include(groups: Pane['groups'], group: string, summaries: Summary[]): void {
    const before = groups.get(group);
    groups.set(group, before ? before.map((summary, i) => merged(summary, summaries[i])) : summaries);
  }

  /** Sums run in an order that the records fix, so that not even their rounding depends on how they came. */
  function takePane(span: Span): Pane {
    const groups: Pane['groups'] = new Map();
    const entries = [...open.values()].sort(
      (a, b) => a.entry.time - b.entry.time || compareText(a.entry.identity, b.entry.identity),
    );
    for (const { entry, times } of entries)
      include(
        groups,
        entry.group,
        entry.values.map((value) => summaryOf(value, times)),
      );
    open.clear();
    return { ...span, groups };
  }

  function toRow(time: number, offset: number, group: string, summaries: Summary[]): Row | Rejection {
    const row = { time, offset, ...siteField(site) };
    (JSON.parse(group) as string[]).forEach((value, i) => setField(row, by[i], value));
    const values = measures.map(({ take }, i) => valueOf(summaries[i], take));
    values.forEach((value, i) => setField(row, measures[i].name, value));
    const overflowed = values.some((value) => typeof value === 'number' && !Number.isFinite(value));
    return overflowed
      ? new Rejection('limit', 'a sum is too large for a number; scale the field down', row)
      : row;
  }

  return {
    add(entry) {
      const same = open.get(entry.identity);
      if (same && settings.repeats === 'once') return 'repeat';
      if (same) same.times++;
      else if (open.size + kept < MAX_AGGREGATED) open.set(entry.identity, { entry, times: 1 });
      else {
        const reason = `a window may hold at most ${MAX_AGGREGATED} records and groups; use a shorter one`;
        return new Rejection('limit', reason, entry.row, entry.place);
      }
      return undefined;
    },
    close(span) {
      const pane = takePane(span);
      panes.push(pane);
      kept += pane.groups.size;
      const window: Pane['groups'] = new Map();
      if (kept > 0)
        for (const { groups } of panes)
          for (const [group, summaries] of groups) include(window, group, summaries);
      // The first windows start before the site's first step.
      const time = panes[0].time - (settings.panes - panes.length) * step;
      const { offset } = panes[0];
      if (panes.length === settings.panes) kept -= panes.shift()?.groups.size ?? 0;
      return sortedKeys(window).map((group) => toRow(time, offset, group, window.get(group) ?? []));
    },
    held: () => open.size,
    describe: (entry) => `the record at ${formatTime(entry)}`,
    show: (entry) => entry.row,
  };
}
