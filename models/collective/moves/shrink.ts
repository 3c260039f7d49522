/**
 * Empirical Bayes for noisy counts: how a true flow n is spread around its expected value μ is learned as a
 * histogram of √n − √μ, one for each size of μ. A Poisson flow would have a standard deviation of ½ on that
 * scale; groups and a poor movement model widen it, and the histogram measures by how much.
 */

/** The cells' edges on one side: 0, ¼, ½, 1, 2 and so on, past the square root of the largest count. */
const EDGES = [0, ...Array.from({ length: 24 }, (_, k) => 2 ** (k - 2))];
const SIDE = EDGES.length - 1;
const CELLS = 2 * SIDE;
/** Sizes of μ double from this power of two. Stays have their own histograms. */
const SMALLEST = -14;
const SIZES = 54;
/** How many pairs the starting histogram counts for. */
const STARTING_PAIRS = 5;
const ROUNDS = 12;
/** A reading's likelihood this many noise scales away is left out. */
const REACH = 30;

export const createHistograms = (): Float64Array => new Float64Array(2 * SIZES * CELLS);

export interface NoisyFlows {
  readonly readings: Float64Array;
  readonly expected: Float64Array;
  isStay(k: number): boolean;
  /** Of the Laplace noise. */
  readonly scale: number;
}

export interface Shrunk {
  /** Each flow's posterior mean. */
  readonly means: Float64Array;
  /** The posterior mean of sign(y − n), which is the loss's slope times −scale. */
  readonly leans: Float64Array;
  /** The sum of the posterior variances. */
  readonly variance: number;
  /** The histograms given, plus this table. */
  readonly histograms: Float64Array;
}

/** The count at a cell's lower edge. Less than half an individual is nobody. */
function edgeOf(root: number, cell: number): number {
  const edge = root + (cell < SIDE ? -EDGES[SIDE - cell] : EDGES[cell - SIDE]);
  return edge > Math.SQRT1_2 ? edge * edge : 0.5;
}

/** Of the cells that are wholly below zero, only the highest is used. */
function lowestCell(root: number): number {
  let cell = SIDE;
  while (cell > 0 && EDGES[SIDE - cell] < root) cell--;
  return Math.max(cell - 1, 0);
}

/** Heavy tails, so that a clear reading wins, and a mean of μ, so that a reading which says nothing changes nothing. */
function startingHistogram(size: number): number[] {
  const expected = 2 ** (size + SMALLEST + 0.5);
  const root = Math.sqrt(expected);
  const tail = (edge: number): number => (1 + 2 * edge * edge) ** -2;
  const cells = Array.from({ length: CELLS }, (_, cell) => {
    const k = cell < SIDE ? SIDE - 1 - cell : cell - SIDE;
    const [low, high] = [edgeOf(root, cell), edgeOf(root, cell + 1)];
    const excess = (high === 0.5 ? 0 : (low + high) / 2) - expected;
    return { share: (tail(EDGES[k]) - tail(EDGES[k + 1])) / 2, excess };
  });
  const pull = (sign: number): number =>
    cells
      .slice(lowestCell(root))
      .reduce((sum, { share, excess }) => sum + share * Math.max(sign * excess, 0), 0);
  const balance = pull(-1) / pull(1);
  return cells.map(({ share, excess }) => STARTING_PAIRS * share * (excess > 0 ? balance : 1));
}

const STARTING = Float64Array.from(
  Array.from({ length: 2 * SIZES }, (_, k) => startingHistogram(k % SIZES)).flat(),
);

/** For each pair, the cells near its reading: their likelihood, and the mean, variance and lean within each. */
interface Cells {
  readonly starts: number[];
  readonly slots: number[];
  readonly likelihoods: number[];
  readonly means: number[];
  readonly variances: number[];
  readonly leans: number[];
}

function cellsOf({ readings, expected, isStay, scale }: NoisyFlows): Cells {
  const cells: Cells = { starts: [0], slots: [], likelihoods: [], means: [], variances: [], leans: [] };
  function add(slot: number, likelihood: number, mean: number, variance: number, lean: number): void {
    cells.slots.push(slot);
    cells.likelihoods.push(likelihood);
    cells.means.push(mean);
    cells.variances.push(variance);
    cells.leans.push(lean);
  }
  readings.forEach((reading, k) => {
    // Every reading below zero says the same of n as a reading of zero.
    const y = Math.max(reading, 0);
    const root = Math.sqrt(expected[k]);
    const size = Math.min(Math.max(Math.floor(Math.log2(expected[k])) - SMALLEST, 0), SIZES - 1);
    const first = (size + (isStay(k) ? SIZES : 0)) * CELLS;
    const nearest = y < 0.5 ? Math.min(y, 0.5 - y) : 0;
    const decay = (distance: number): number => Math.exp(Math.min(nearest - distance, 0) / scale);
    for (let cell = lowestCell(root); cell < CELLS; cell++) {
      const [low, high] = [edgeOf(root, cell), edgeOf(root, cell + 1)];
      if (low > y + REACH * scale + 0.5) break;
      if (high === 0.5) {
        if (y < REACH * scale + 0.5) add(first + cell, decay(y), 0, 0, y > 0 ? 1 : -1);
      } else if (high > y - REACH * scale && high > low) {
        const middle = Math.min(Math.max(y, low), high);
        const [inner, lower, upper] = [
          decay(Math.abs(y - middle)),
          decay(Math.abs(y - low)),
          decay(Math.abs(high - y)),
        ];
        const [below, above] = [inner - lower, inner - upper];
        const mass = below + above;
        if (!(mass > 0)) continue;
        const offset = scale * (above - below) + (middle - low) * lower - (high - middle) * upper;
        const mean = Math.min(Math.max(middle + offset / mass, low), high);
        const variance = Math.min((high - low) ** 2 / 12, 2 * scale ** 2);
        add(first + cell, (scale * mass) / (high - low), mean, variance, (below - above) / mass);
      }
    }
    cells.starts.push(cells.slots.length);
  });
  return cells;
}

/** Fits the histograms to this table by EM, on top of what earlier tables left in them, and applies them. */
export function shrink(flows: NoisyFlows, earlier: Float64Array): Shrunk {
  const { starts, slots, likelihoods, ...within } = cellsOf(flows);
  const size = flows.readings.length;
  const totalOf = (k: number, weights: Float64Array): number => {
    let total = 0;
    for (let at = starts[k]; at < starts[k + 1]; at++) total += weights[slots[at]] * likelihoods[at];
    return total;
  };
  let histograms = earlier;
  const weightsNow = (): Float64Array => histograms.map((pairs, at) => pairs + STARTING[at]);
  for (let round = 0; round < ROUNDS; round++) {
    const weights = weightsNow();
    histograms = earlier.slice();
    for (let k = 0; k < size; k++) {
      const share = 1 / totalOf(k, weights);
      for (let at = starts[k]; at < starts[k + 1]; at++)
        histograms[slots[at]] += share * weights[slots[at]] * likelihoods[at];
    }
  }

  const [weights, means, leans] = [weightsNow(), new Float64Array(size), new Float64Array(size)];
  let variance = 0;
  for (let k = 0; k < size; k++) {
    const total = totalOf(k, weights);
    const chance = (at: number): number => (weights[slots[at]] * likelihoods[at]) / total;
    if (starts[k] === starts[k + 1]) means[k] = Math.max(flows.readings[k], 0);
    for (let at = starts[k]; at < starts[k + 1]; at++) {
      means[k] += chance(at) * within.means[at];
      leans[k] += chance(at) * within.leans[at];
    }
    for (let at = starts[k]; at < starts[k + 1]; at++)
      variance += chance(at) * (within.variances[at] + (within.means[at] - means[k]) ** 2);
  }
  return { means, leans, variance, histograms };
}
