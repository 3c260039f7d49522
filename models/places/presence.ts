import { InputError, quote } from '../../records/errors.js';
import type { Machine } from '../../records/ports.js';
import { Rejection, type Row } from '../../records/streams.js';
import { formatTime } from '../../records/time-text.js';
import { MAX_ZONES } from '../../records/zones.js';
import { fieldOf, isBlank, numberOf, siteField } from '../rows/fields.js';
import { MAX_OPEN_READINGS, type Collector, type Timed } from '../steps/collector.js';
import {
  checking,
  createEventTimeState,
  eventTime,
  type EventTimeSettings,
  type EventTimeState,
} from '../steps/event-time.js';
import { keySorter, sortNames } from '../steps/order.js';
import { toLocalTime } from '../steps/reading.js';

export interface PresenceSettings extends EventTimeSettings {
  /** The field that holds the id. */
  readonly id: string;
  readonly emptySteps: 'zero' | 'missing';
}

/** How one site's positions become zones. */
export interface Places {
  /** The zones that are known before any record. */
  readonly zones: readonly string[];
  /** Whether positions must be `lat,lon`. */
  readonly geographic: boolean;
  locate(x: number, y: number): string | undefined;
}

/** All that is kept of a record. The zone is '' for a position in none. */
interface Sighting extends Timed {
  readonly hash: string;
  readonly zone: string;
}

export interface PresenceState {
  readonly clock: EventTimeState<Sighting>;
  /** The latest sighting of each hash in the open step. */
  readonly open: Map<string, Sighting>;
  /** Zones that records have been in, beyond those known before. */
  readonly found: Set<string>;
}

export const createPresence = (): PresenceState => ({
  clock: createEventTimeState(),
  open: new Map(),
  found: new Set(),
});

/** Counts one site's distinct ids by zone and step. No id or position is kept, sent on or shown in a Rejection. */
export function presence(
  settings: PresenceSettings,
  site: string,
  places: Places,
  hash: (id: string) => string,
  state: PresenceState,
): Machine<Row, Row> {
  const show = ({ time, offset }: Pick<Row, 'time' | 'offset'>): object => ({
    time,
    offset,
    ...siteField(site),
  });
  const machine = eventTime(settings, state.clock, collector(settings, site, places, state, show));
  function toSighting(row: Row): Sighting {
    const { time, offset } = toLocalTime(row, settings.timezone);
    const id = fieldOf(row, settings.id);
    if (isBlank(id) || !['string', 'number', 'bigint'].includes(typeof id)) {
      throw new InputError(`the field ${quote(settings.id)} must hold an id, as text or a number`, row.place);
    }
    const zone = places.locate(...positionOf(row, places.geographic)) ?? '';
    return { time, offset, place: row.place, hash: hash(String(id)), zone };
  }
  return { ...machine, push: checking(toSighting, machine.push, show) };
}

function positionOf(row: Row, geographic: boolean): [x: number, y: number] {
  if (geographic || !isBlank(row.lat) || !isBlank(row.lon)) {
    const [lon, lat] = [numberOf(row.lon) ?? NaN, numberOf(row.lat) ?? NaN];
    if (Math.abs(lon) <= 180 && Math.abs(lat) <= 90) return [lon, lat];
    throw new InputError('lat must be a number from -90 to 90, and lon one from -180 to 180', row.place);
  }
  const [x, y] = [numberOf(row.x), numberOf(row.y)];
  if (x !== undefined && y !== undefined) return [x, y];
  throw new InputError('a position must be numbers in lat and lon, or in x and y', row.place);
}

function collector(
  { emptySteps }: PresenceSettings,
  site: string,
  places: Places,
  { open, found }: PresenceState,
  show: (sighting: Sighting) => object,
): Collector<Sighting, Row> {
  const sortedKeys = keySorter();
  return {
    add(sighting) {
      const { hash, time, zone } = sighting;
      const before = open.get(hash);
      if (!before && open.size >= MAX_OPEN_READINGS) {
        const reason = `more than ${MAX_OPEN_READINGS} ids fall in one step; use a shorter step`;
        return new Rejection('limit', reason, show(sighting), sighting.place);
      }
      if (before?.time === time && before.zone === zone) return 'repeat';
      // Two zones at one moment are settled by name, which the order of arrival cannot change.
      if (!before || time > before.time || (time === before.time && zone > before.zone))
        open.set(hash, sighting);
      return undefined;
    },
    *close({ time, offset }) {
      const counts = new Map([...places.zones, ...found].map((zone) => [zone, 0]));
      const fresh = new Map<string, number>();
      for (const { zone } of open.values()) {
        const tally = counts.has(zone) ? counts : fresh;
        if (zone !== '') tally.set(zone, (tally.get(zone) ?? 0) + 1);
      }
      const missing = open.size === 0 && emptySteps === 'missing';
      open.clear();
      const envelope = { time, offset, ...siteField(site) };
      for (const zone of sortNames(fresh.keys())) {
        const count = fresh.get(zone) ?? 0;
        if (counts.size < MAX_ZONES) {
          found.add(zone);
          counts.set(zone, count);
        } else {
          const reason = `a site may have at most ${MAX_ZONES} zones; use a coarser resolution`;
          yield new Rejection('limit', reason, { ...envelope, count });
        }
      }
      for (const zone of sortedKeys(counts))
        yield { ...envelope, zone, count: missing ? null : counts.get(zone) };
    },
    held: () => open.size,
    describe: (sighting) => `the position at ${formatTime(sighting)}`,
    show,
  };
}
