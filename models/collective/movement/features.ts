import type { Pattern, Vector, Workspace } from '../../../compute/kernels.js';
import type { Step } from '../../../records/counts.js';
import { InputError, quote } from '../../../records/errors.js';
import { leading } from '../../../records/leading.js';
import type { MoveFeatures, Wind } from '../../../records/zones.js';
import type { Geometry } from './geometry.js';
import type { ZoneIndex } from './given.js';
import type { MoveTable } from './table.js';

const MAX_FEATURES = 16;
export const MAP_FEATURES = ['distance', 'east', 'north'];

/** When a step starts and ends. */
export type Span = Pick<Step, 'time' | 'offset' | 'end'>;

/** Numbers that describe each listed move, relative to staying put. */
export interface Features {
  readonly names: readonly string[];
  readonly pattern: Pattern;
  /** Each feature's root mean square over moves: the size of a weight that matters is one over this. */
  readonly sizes: readonly number[];

  /** One vector a feature, by entry of the pattern. They are valid until the next call. */
  at(span: Span): readonly Vector[];
}

export interface FeatureSources {
  readonly index: ZoneIndex;
  readonly geometry?: Geometry;
  /** Whether distance and heading are features. The wind needs only a geometry. */
  readonly fromMap: boolean;
  readonly wind: readonly Wind[];
  readonly features: readonly MoveFeatures[];
}

/** The number of leading rows that are earlier than `time`. */
function countBefore(rows: readonly { time?: number }[], time: number): number {
  return leading(rows, (row) => (row.time ?? 0) < time);
}

function byTime<Row extends { time?: number }>(rows: readonly Row[]): Row[] {
  return rows.filter(({ time }) => time !== undefined).sort((a, b) => (a.time ?? 0) - (b.time ?? 0));
}

function ownNames(features: readonly MoveFeatures[], taken: readonly string[]): string[] {
  const names = new Set<string>();
  for (const { values, time, place } of features) {
    if (time !== undefined && !Number.isFinite(time))
      throw new InputError("a feature's time must be in milliseconds since 1970", place);
    for (const [name, value] of Object.entries(values ?? {})) {
      if (!Number.isFinite(value)) throw new InputError(`the feature ${quote(name)} is not a number`, place);
      if (names.add(name).size > MAX_FEATURES)
        throw new InputError(`a move may have at most ${MAX_FEATURES} features`, place);
    }
  }
  const clash = taken.find((name) => name === 'wind' && names.has(name));
  if (clash)
    throw new InputError(`the features have a column ${quote(clash)}, and so does the wind table; rename it`);
  return [...names];
}

function forEachMove(
  { starts, columns }: Pattern,
  visit: (entry: number, from: number, to: number) => void,
): void {
  for (let i = 0; i + 1 < starts.length; i++)
    for (let k = starts[i] + 1; k < starts[i + 1]; k++) visit(k, i, columns[k]);
}

/** Distance, and the heading as a unit vector. All are 0 for a zone without a position. */
function mapFeatures(workspace: Workspace, pattern: Pattern, geometry: Geometry): Vector[] {
  const [distance, east, north] = [0, 0, 0].map(() => workspace.vector(pattern.columns.length));
  forEachMove(pattern, (k, i, j) => {
    const [dx, dy] = [geometry.x[j] - geometry.x[i], geometry.y[j] - geometry.y[i]];
    const length = Math.sqrt(dx * dx + dy * dy);
    distance[k] = geometry.distance(i, j) || 0;
    east[k] = dx / length || 0;
    north[k] = dy / length || 0;
  });
  return [distance, east, north];
}

function rootMeanSquare(values: Float64Array, weights: Float64Array): number {
  let [sum, total] = [0, 0];
  for (let k = 0; k < weights.length; k++) {
    sum += weights[k] * values[k] ** 2;
    total += weights[k];
  }
  return Math.sqrt(sum / total);
}

/** A user's column takes the place of a feature of the map with the same name. */
export function createFeatures(
  workspace: Workspace,
  { pattern, rates }: MoveTable,
  sources: FeatureSources,
): Features | undefined {
  const { index, geometry, fromMap } = sources;
  const [wind, timed] = [byTime(sources.wind), byTime(sources.features)];
  const badWind = sources.wind.find(({ time, east, north }) => ![time, east, north].every(Number.isFinite));
  if (badWind)
    throw new InputError(
      'the wind needs a time in milliseconds, and numbers for east and north',
      badWind.place,
    );
  if (wind.length > 0 && !geometry)
    throw new InputError('the wind needs zones with positions', wind[0].place);

  const own = ownNames(sources.features, wind.length > 0 ? ['wind'] : []);
  const map = geometry && (fromMap || wind.length > 0) ? mapFeatures(workspace, pattern, geometry) : [];
  const blank = (): Vector => workspace.vector(rates.length);
  const [tailwind, ownValues] = [wind.length > 0 ? blank() : undefined, own.map(blank)];
  const builtIn = [...(fromMap ? map : []), tailwind].flatMap((values, k) => {
    const name = values === tailwind ? 'wind' : MAP_FEATURES[k];
    return values && !own.includes(name) ? [{ name, values }] : [];
  });
  if (builtIn.length + own.length === 0) return undefined;

  const entries = new Map<number, number>();
  if (own.length > 0) {
    forEachMove(pattern, (k, i, j) => entries.set(i * index.size + j, k));
    for (const i of index.values()) entries.set(i * index.size + i, pattern.starts[i]);
  }
  const write = (rows: readonly MoveFeatures[]): void => {
    for (const { from, to, values } of rows) {
      const entry = entries.get((index.get(from) ?? NaN) * index.size + (index.get(to) ?? NaN));
      if (entry !== undefined)
        own.forEach((name, f) => (ownValues[f][entry] = values[name] ?? ownValues[f][entry]));
    }
  };
  write(sources.features.filter(({ time }) => time === undefined));
  const lasting = ownValues.map((values) => values.slice());
  const vectors = [...builtIn.map(({ values }) => values), ...ownValues];

  function at({ time, end }: Span): readonly Vector[] {
    const gust = wind[countBefore(wind, time + 1) - 1] ?? wind.find((row) => row.time < end);
    if (tailwind) {
      workspace.addScaled(tailwind.fill(0), gust?.east ?? 0, map[1], tailwind);
      workspace.addScaled(tailwind, gust?.north ?? 0, map[2], tailwind);
    }
    ownValues.forEach((values, f) => values.set(lasting[f]));
    write(timed.slice(countBefore(timed, time), countBefore(timed, end)));
    for (const values of ownValues) {
      forEachMove(pattern, (k, i) => (values[k] -= values[pattern.starts[i]]));
      for (const i of index.values()) values[pattern.starts[i]] = 0;
    }
    return vectors;
  }

  const sample = timed[0]?.time ?? 0;
  const windSize = Math.sqrt(
    wind.slice(0, 48).reduce((sum, { east, north }) => sum + east ** 2 + north ** 2, 0) /
      Math.min(48, wind.length) /
      2,
  );
  const typical = at({ time: sample, offset: 0, end: sample + 1 });
  const changing = own.map((name) =>
    Math.sqrt(timed.reduce((sum, { values }) => sum + (values[name] ?? 0) ** 2, 0) / timed.length),
  );
  const sizes = typical.map((values, f) => {
    const sampled = rootMeanSquare(values, rates);
    return (values === tailwind ? windSize : Math.max(sampled, changing[f - builtIn.length] || 0)) || 1;
  });
  return { names: [...builtIn.map(({ name }) => name), ...own], pattern, sizes, at };
}
