import { denseMatrix, type Workspace } from '../../compute/kernels.js';
import type { Step } from '../../records/counts.js';
import { InputError, quote } from '../../records/errors.js';
import { formatTime } from '../../records/time-text.js';
import type { SensorCoverage } from '../../records/zones.js';
import { sum } from '../sum.js';
import type { Noise } from './evidence.js';
import type { FilterSettings } from './options.js';
import type { NoiseLevel } from './warm-up.js';

/** The most entries of an emission matrix, zones × sensors. */
const MAX_EMISSION = 20_000_000;

/** What does the counting at a site: a counter in each zone, or sensors that each see several. */
export interface Counters {
  readonly names: readonly string[];
  readonly noiseLevel: NoiseLevel;
  /** A step's counts by counter, as numbers of individuals. NaN is no reading. */
  read(step: Step): Float64Array;
  /** Spreads numbers by counter over the zones. NaN where no counter says anything. */
  toZones(values: Float64Array): Float64Array;
  /** The chance that each sensor counts someone in each zone, zones × sensors. Absent for a counter in each zone. */
  readonly emission?: Float64Array;
  /** The share of individuals that the counters see between them. */
  readonly coverage: number;
  /** The loss on `read`'s values, multiplied by `weight`, and the factor that those values then need. */
  lossIn(workspace: Workspace): (variance: number, weight: number) => { noise: Noise; factor: number };
}

export function zoneCounters(zones: readonly string[], settings: FilterSettings): Counters {
  const { noise: kind, noiseScale, detectionRate } = settings;
  const given = noiseScale && (kind === 'laplace' ? 2 : 1) * (noiseScale / detectionRate) ** 2;
  return {
    names: zones,
    noiseLevel: {
      perHead: kind === 'poisson' ? 1 / detectionRate : 0,
      variance: kind === 'poisson' || kind === 'exact' ? 0 : given,
    },
    read: ({ counts }) => Float64Array.from(zones, (zone) => (counts.get(zone) ?? NaN) / detectionRate),
    toZones: (values) => values,
    coverage: 1,
    lossIn: () => (variance, weight) => {
      switch (kind) {
        case 'exact':
          return { noise: { kind }, factor: 1 };
        case 'poisson':
          return { noise: { kind, rate: weight * detectionRate }, factor: weight * detectionRate };
        case 'gaussian':
          return { noise: { kind, variance: variance / weight }, factor: 1 };
        case 'laplace':
          return { noise: { kind, scale: Math.sqrt(variance / 2) / weight }, factor: 1 };
      }
    },
  };
}

function emissionOf(
  zones: readonly string[],
  sensors: ReadonlyMap<string, number>,
  table: readonly SensorCoverage[],
): Float64Array {
  if (zones.length * sensors.size > MAX_EMISSION) {
    throw new InputError(
      `${zones.length} zones times ${sensors.size} sensors is more than the limit of ${MAX_EMISSION}`,
    );
  }
  const index = new Map(zones.map((zone, i) => [zone, i]));
  const [emission, covered] = [new Float64Array(zones.length * sensors.size), new Float64Array(zones.length)];
  for (const { sensor, zone, probability, place } of table) {
    const i = index.get(zone) ?? 0;
    const at = i * sensors.size + (sensors.get(sensor) ?? 0);
    if (emission[at] > 0)
      throw new InputError(`sensor ${quote(sensor)} and zone ${quote(zone)} are listed twice`, place);
    covered[i] += emission[at] = probability;
    if (!(probability >= 0 && covered[i] <= 1.001)) {
      throw new InputError(
        `the probabilities for zone ${quote(zone)} must be positive and add up to at most 1`,
        place,
      );
    }
  }
  return emission.map((chance, at) => chance / Math.max(1, covered[Math.floor(at / sensors.size)]));
}

export function sensorCounters(zones: readonly string[], table: readonly SensorCoverage[]): Counters {
  const names = [
    ...new Set(table.filter(({ probability }) => probability !== 0).map(({ sensor }) => sensor)),
  ];
  const sensors = new Map(names.map((name, k) => [name, k]));
  const emission = emissionOf(
    zones,
    sensors,
    table.filter(({ sensor }) => sensors.has(sensor)),
  );
  const rows = zones.map((_, i) => emission.subarray(i * names.length, (i + 1) * names.length));
  return {
    names,
    emission,
    // Which sensor counts someone is a lottery, so each sensor's count is about as noisy as a Poisson one.
    noiseLevel: { perHead: 1, variance: 0 },
    read({ counts, ...step }) {
      for (const name of counts.keys()) {
        if (!sensors.has(name))
          throw new InputError(
            `the counts at ${formatTime(step)} name ${quote(name)}, which the sensors table does not cover`,
          );
      }
      return Float64Array.from(names, (name) => counts.get(name) ?? NaN);
    },
    toZones(values) {
      // Richardson-Lucy deconvolution from a flat start, stopped early so that the result stays smooth.
      let spread = new Float64Array(zones.length).fill(1);
      for (let round = 0; round < 10; round++) {
        const expected = values.map((_, k) =>
          rows.reduce((sum, row, i) => sum + row[k] * (spread[i] || 0), 1e-12),
        );
        spread = spread.map((count, i) => {
          const reach = rows[i].reduce((sum, chance, k) => sum + (values[k] >= 0 ? chance : 0), 0);
          return (
            (count * rows[i].reduce((sum, chance, k) => sum + chance * (values[k] / expected[k] || 0), 0)) /
            reach
          );
        });
      }
      return spread;
    },
    coverage: sum(emission) / zones.length,
    lossIn(workspace) {
      const noise: Noise = {
        kind: 'sensors',
        emission: denseMatrix(workspace, zones.length, names.length, emission),
      };
      return () => ({ noise, factor: 1 });
    },
  };
}
