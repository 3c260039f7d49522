// Each kind of row is kept apart, as a frame that holds nothing else. A row replaces its own earlier value, so a
// repeat changes nothing, and one topic may run any distance ahead of another.
import type { Band, Frame } from '../../records/frames.js';
import { MAX_ZONES } from '../../records/zones.js';
import { columnOf } from '../view/frames.js';
import type { TopicRow } from './rows.js';

export type StepRow = Exclude<TopicRow, { kind: 'alerts' }>;
export type Layer = StepRow['kind'];

/** The most rows of one kind at one site and step. */
export const MAX_LAYER_ROWS = 5 * MAX_ZONES;

/** What tells apart the rows of one layer and step. */
export function cellOf(row: StepRow): string {
  if (row.kind === 'flows') return `${row.from.length} ${row.from}${row.to}`;
  return row.kind === 'forecasts' ? `${row.horizon} ${row.zone}` : (row.zone ?? '');
}

/** Stays are not drawn, and of the surprises only a counter's faults are. */
export function isShown(row: StepRow): boolean {
  if (row.kind === 'flows') return row.from !== row.to && row.count > 0;
  return row.kind !== 'surprises' || (row.zone !== undefined && row.fault !== undefined);
}

/** Its zones are sorted, so that it does not depend on the order of arrival. Forecasts are filed by their target. */
export function layerOf(rows: readonly StepRow[]): Frame {
  const [{ site, time, offset }] = rows;
  const of = <K extends Layer>(kind: K): TopicRow<K>[] =>
    rows[0].kind === kind ? (rows as TopicRow<K>[]) : [];
  const names = rows.flatMap((row) => (row.kind === 'flows' ? [row.from, row.to] : (row.zone ?? [])));
  const zones = [...new Set(names)].sort();
  const index = new Map(zones.map((zone, i) => [zone, i]));
  const at = (zone = ''): number => index.get(zone) ?? -1;
  const spread = <T extends { zone: string }>(given: readonly T[]): (T | undefined)[] => {
    const byZone = new Array<T | undefined>(given.length > 0 ? zones.length : 0);
    for (const row of given) byZone[at(row.zone)] = row;
    return byZone;
  };
  const bandOf = (given: readonly TopicRow<'occupancy' | 'forecasts'>[]): Band => {
    const byZone = spread(given);
    return {
      count: columnOf(byZone, (row) => row?.count),
      lower: columnOf(byZone, (row) => row?.lower),
      upper: columnOf(byZone, (row) => row?.upper),
    };
  };
  const horizons: TopicRow<'forecasts'>[][] = [];
  for (const row of of('forecasts')) (horizons[row.horizon - 1] ??= []).push(row);
  const flows = of('flows').toSorted((a, b) => at(a.from) - at(b.from) || at(a.to) - at(b.to));
  return {
    ...{ site, time, offset, final: true, zones },
    ...bandOf(of('occupancy')),
    raw: columnOf(spread(of('counts')), (row) => row?.count),
    flows: {
      from: new Int32Array(flows.map(({ from }) => at(from))),
      to: new Int32Array(flows.map(({ to }) => at(to))),
      count: new Float32Array(flows.map(({ count }) => count)),
    },
    forecasts: Array.from(horizons, (own = []) => ({ time, offset, ...bandOf(own) })),
    faults: of('surprises')
      .flatMap(({ zone, fault }) => (fault ? [{ zone: at(zone), fault }] : []))
      .sort((a, b) => a.zone - b.zone),
  };
}

/** The rows that a layer was made of. */
export function rowsOf<K extends Layer>(kind: K, frame: Frame | undefined): TopicRow<K>[] {
  if (!frame) return [];
  const { site, time, offset, zones, raw, flows, faults, forecasts } = frame;
  const bands = ({ count, lower, upper }: Band): object[] =>
    Array.from(count, (value, i) => ({ zone: zones[i], count: value, lower: lower[i], upper: upper[i] }));
  const fields: Record<Layer, () => object[]> = {
    occupancy: () => bands(frame),
    forecasts: () => forecasts.flatMap((band, h) => bands(band).map((row) => ({ ...row, horizon: h + 1 }))),
    counts: () => Array.from(raw, (count, i) => ({ zone: zones[i], count })),
    flows: () =>
      Array.from(flows.count, (count, i) => ({ from: zones[flows.from[i]], to: zones[flows.to[i]], count })),
    surprises: () => faults.map(({ zone, fault }) => ({ zone: zones[zone], fault })),
  };
  return fields[kind]().map((row) => Object.assign(row, { kind, site, time, offset }) as TopicRow<K>);
}
