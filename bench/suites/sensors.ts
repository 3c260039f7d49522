import { from, lastValueFrom, toArray } from 'rxjs';
import { denseMatrix } from '../../compute/kernels.js';
import { simdWorkspace } from '../../compute/simd.js';
import { collectiveFilter, type FilterOptions, type Step } from '../../index.js';
import { Sinkhorn } from '../../models/collective/sinkhorn.js';
import { createRandom } from '../../models/random.js';
import { simulateBirds } from '../../models/simulators/birds.js';
import { chainIn, joined, occupancyOf, relativeL1 } from '../baselines/bird-chain.js';
import { meanOf, spread } from '../baselines/spread.js';
import { atMost, type Row, type Suite, times } from '../report.js';

const [SIDE, STEPS, SENSORS] = [20, 15, 16];
const ZONES = SIDE * SIDE;
const SEEDS = [1, 2, 3];
/** Cells over which a sensor's pull falls e times. The paper gives no figure; this is under half their spacing. */
const REACH = 2;
const LEAST_LISTED = 1e-6;

interface Scene {
  readonly zones: readonly { zone: string; x?: number; y?: number }[];
  readonly step: number;
  readonly matrices: readonly Float64Array[];
  /** Zones × sensors. */
  readonly emission: Float64Array;
  readonly truth: readonly Float64Array[];
  readonly readings: readonly Float64Array[];
}

/** Section V-B of Singh et al.: two flocks, from the bottom left and the bottom centre, and sensors at random. */
function simulate(seed: number, population: number): Scene {
  const birds = simulateBirds({ seed, side: SIDE, weights: [3, 5, 5, 10] });
  const { uniform, multinomial } = createRandom(seed, 1000);
  const places = Array.from({ length: SENSORS }, () => [uniform(0, SIDE - 1), uniform(0, SIDE - 1)]);
  const emission = joined(
    birds.zones.map((_, i) => {
      const pulls = places.map(([x, y]) =>
        Math.exp(-Math.hypot((i % SIDE) - x, Math.floor(i / SIDE) - y) / REACH),
      );
      return Float64Array.from(pulls, (pull) => pull / (SENSORS * meanOf(pulls)));
    }),
  );
  function scatter(counts: Float64Array, matrix: Float64Array): Float64Array {
    const width = matrix.length / ZONES;
    const rows = [...counts].map((count, i) =>
      multinomial(count, matrix.subarray(i * width, (i + 1) * width)),
    );
    return rows.reduce((sum, row) => sum.map((value, j) => value + row[j]));
  }
  const matrices = Array.from({ length: STEPS - 1 }, (_, t) => birds.transition(t));
  const truth: Float64Array[] = [new Float64Array(ZONES)];
  truth[0][0] = truth[0][SIDE / 2] = population / 2;
  for (const [t, matrix] of matrices.entries()) truth.push(scatter(truth[t], matrix));
  const readings = truth.map((counts) => scatter(counts, emission));
  return { zones: birds.zones, step: birds.step, matrices, emission, truth, readings };
}

/** The solver's occupancy and the prior's. */
function solve(
  { emission, readings }: Scene,
  initial: Float64Array,
  matrices: readonly Float64Array[],
): Float64Array[] {
  return [readings, readings.map((step) => step.map(() => NaN))].map((readings) => {
    const workspace = simdWorkspace();
    const noise = { kind: 'sensors', emission: denseMatrix(workspace, ZONES, SENSORS, emission) } as const;
    const chain = chainIn(workspace, { initial, matrices, readings }, noise);
    if (!new Sinkhorn(workspace, ZONES, STEPS).solve(chain).converged)
      throw new Error('The solve did not converge.');
    return occupancyOf(chain);
  });
}

async function filter(
  { zones, step, emission, readings }: Scene,
  options: FilterOptions,
): Promise<Float64Array> {
  const sensors = zones.flatMap(({ zone }, i) =>
    Array.from({ length: SENSORS }, (_, s) => ({
      sensor: `s${s}`,
      zone,
      probability: emission[i * SENSORS + s],
    })),
  );
  const steps = readings.map((counts, t): Step => {
    const named = new Map([...counts].map((count, s) => [`s${s}`, count]));
    return { site: 'birds', time: t * step, end: (t + 1) * step, offset: 0, counts: named };
  });
  const operator = collectiveFilter({ zones, sensors, provisional: 'none', ...options });
  const estimates = await lastValueFrom(from(steps).pipe(operator, toArray()));
  return joined(
    estimates.map(({ occupancy }) => {
      const counts = new Map(occupancy.map(({ zone, count }) => [zone, count]));
      return Float64Array.from(zones, ({ zone }) => counts.get(zone) ?? 0);
    }),
  );
}

/** For each case, the error of the estimate and of the prior that it started from. */
async function measure(seed: number, population: number): Promise<Record<string, number[]>> {
  const scene = simulate(seed, population);
  const { zones, matrices, truth } = scene;
  const even = new Float64Array(ZONES).fill(population / ZONES);
  // The filter takes one matrix for all steps, so it does not know each step's wind.
  const usual = matrices[0].map((_, k) => meanOf(matrices.map((matrix) => matrix[k])));
  const matrix = [...usual].flatMap((probability, k) =>
    probability < LEAST_LISTED
      ? []
      : [{ from: zones[Math.floor(k / ZONES)].zone, to: zones[k % ZONES].zone, probability }],
  );
  const unmoving = joined(truth.map(() => even));
  const cases = {
    'Solver: true movement, true start': solve(scene, truth[0], matrices),
    'Solver: true movement, even start': solve(scene, even, matrices),
    'Filter: mean matrix': [
      await filter(scene, { matrix }),
      solve(
        scene,
        even,
        matrices.map(() => usual),
      )[1],
    ],
    'Filter: positions only': [await filter(scene, {}), unmoving],
    'Each step alone, no movement': [
      solve(
        scene,
        even,
        matrices.map((chances) => chances.map(() => 1 / ZONES)),
      )[0],
      unmoving,
    ],
  };
  return Object.fromEntries(
    Object.entries(cases).map(([name, pair]) => [
      name,
      pair.map((counts) => relativeL1(counts, joined(truth))),
    ]),
  );
}

export const sensors: Suite = async () => {
  const rows: Row[] = [];
  for (const population of [100, 10_000]) {
    const results: Record<string, number[]>[] = [];
    for (const seed of SEEDS) results.push(await measure(seed, population));
    for (const name of Object.keys(results[0])) {
      const [estimate, prior] = [0, 1].map((k) => results.map((result) => result[name][k]));
      const ratio = meanOf(estimate) / meanOf(prior);
      rows.push({
        Birds: population,
        Given: name,
        Estimate: spread(estimate),
        'Prior alone': spread(prior),
        // From the true start, only chance parts the flock from the prior, so that row has no bar.
        Ratio: /true start|alone/.test(name) ? times(ratio) : atMost(1, ratio),
      });
    }
  }
  const about = `Relative L1 error of occupancy: ${SENSORS} sensors, ${ZONES} zones, ${STEPS} steps, ${SEEDS.length} seeds.`;
  return { about, rows };
};
