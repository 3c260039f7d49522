// Random networks of diseases and findings, as in section 7.4 of Grim's thesis.
import { numberedVariables } from '../models/factors/builders.js';
import { createRandom } from '../models/random.js';
import type { FactorGraph, Findings, NoisyOrFactor, TableFactor } from '../records/factors.js';

const DISEASES = 100;
const [FINDINGS, POSITIVE, NEGATIVE] = [200, 18, 10];
const [PRIOR, LEAK] = [1e-3, 0.01];

export interface Qmr {
  /** The diseases, and then the positive findings. Negative findings are folded into the priors. */
  readonly graph: FactorGraph;
  readonly findings: Findings;
  /** Each disease's odds after the negative findings. */
  readonly odds: readonly number[];
  /** For each positive finding, each disease's strength. */
  readonly positives: readonly (readonly number[])[];
}

export function qmr(seed: number, density: number): Qmr {
  const { uniform } = createRandom(seed);
  const odds = new Array<number>(DISEASES).fill(PRIOR / (1 - PRIOR));
  const positives: number[][] = [];
  for (let finding = 0, negatives = 0; finding < FINDINGS; finding++) {
    const strengths = odds.map(() => (uniform() < density ? uniform(0.5, 1) : 0));
    // Diseases are drawn alike, so the two that are present may as well be the first.
    const on = uniform() >= (1 - LEAK) * (1 - strengths[0]) * (1 - strengths[1]);
    if (on && positives.length < POSITIVE) positives.push(strengths);
    if (!on && negatives++ < NEGATIVE) strengths.forEach((strength, d) => (odds[d] *= 1 - strength));
  }
  const priors = odds.map((value, d): TableFactor => ({ kind: 'table', variables: [d], values: [1, value] }));
  const effects = positives.map((strengths, k): NoisyOrFactor => {
    const causes = strengths.flatMap((strength, d) => (strength > 0 ? [d] : []));
    return {
      kind: 'noisyOr',
      variables: [...causes, DISEASES + k],
      strengths: causes.map((d) => strengths[d]),
      leak: LEAK,
    };
  });
  const variables = numberedVariables(new Array<number>(DISEASES + positives.length).fill(2));
  const findings = new Map(positives.map((_, k) => [DISEASES + k, [0, 1]]));
  return { graph: { variables, factors: [...priors, ...effects] }, findings, odds, positives };
}

/** Each disease's chance, summed over every set of at most `most` diseases. Larger sets are rare under these priors. */
export function chancesBySmallSets({ odds, positives }: Qmr, most = 3): Float64Array {
  const sums = new Float64Array(DISEASES);
  const off = Array.from({ length: most + 1 }, () => new Float64Array(positives.length).fill(1 - LEAK));
  function extend(size: number, from: number, weight: number): number {
    let total = weight;
    for (let k = 0; k < positives.length; k++) total *= 1 - off[size][k];
    for (let d = from; size < most && d < DISEASES; d++) {
      for (let k = 0; k < positives.length; k++) off[size + 1][k] = off[size][k] * (1 - positives[k][d]);
      const part = extend(size + 1, d + 1, weight * odds[d]);
      sums[d] += part;
      total += part;
    }
    return total;
  }
  const total = extend(0, 0, 1);
  return sums.map((sum) => sum / total);
}
