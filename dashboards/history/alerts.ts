import { DEFAULT_SITE } from '../../records/counts.js';
import type { AlertEvent } from '../../records/streams.js';
import { formatTime } from '../../records/time-text.js';
import type { AlertRow, Page, Queries } from '../api.js';
import { readCursor } from './query-text.js';

/** The same for every event of one spell of one alert. */
export const spellOf = ({ id, since }: AlertEvent): string => `${since} ${id}`;

/** One event that stands for both. A spell is described by what made it fire, and once resolved it stays so. */
function mergeSpell(known: AlertEvent | undefined, event: AlertEvent): AlertEvent {
  if (!known) return event;
  const { message } = known.status === 'resolved' && event.status === 'firing' ? event : known;
  return { ...(known.status === 'resolved' ? known : event), message };
}

export function alertRowOf(event: AlertEvent): AlertRow {
  const { id, site = DEFAULT_SITE, rule, severity, zone, message, time, since, offset = 0 } = event;
  const resolved = event.status === 'resolved' ? formatTime({ time, offset }) : undefined;
  const { classifier, cause, diagnosis } = event as Pick<AlertRow, 'classifier' | 'cause' | 'diagnosis'>;
  const fired = formatTime({ time: since, offset });
  return { id, site, rule, severity, zone, classifier, cause, diagnosis, message, fired, resolved };
}

/** The cursor is a place in the order rather than a number of rows, so a new alert does not shift the pages. */
export function alertPage(
  events: Iterable<AlertEvent>,
  { site, limit, after }: Parameters<Queries['alerts']>[0] & { readonly limit: number },
): Page<AlertRow> {
  const spells = new Map<string, AlertEvent>();
  for (const event of events) {
    if (site === undefined || (event.site ?? DEFAULT_SITE) === site)
      spells.set(spellOf(event), mergeSpell(spells.get(spellOf(event)), event));
  }
  const past = ({ status }: AlertEvent): number => Number(status === 'resolved');
  const sorted = [...spells.values()].sort(
    (a, b) => past(a) - past(b) || b.since - a.since || (a.id < b.id ? -1 : 1),
  );
  const reach = (group: number, since: number): number => {
    const place = sorted.findIndex((each) => (past(each) - group || since - each.since) >= 0);
    return place < 0 ? sorted.length : place;
  };
  const cursor = readCursor(after, 3);
  const start = cursor ? reach(cursor[0], cursor[1]) + Math.max(0, cursor[2]) : 0;
  const rows = sorted.slice(start, start + limit).map(alertRowOf);
  const next = sorted.at(start + limit);
  if (!next) return { rows };
  return { rows, next: `${past(next)}_${next.since}_${start + limit - reach(past(next), next.since)}` };
}
