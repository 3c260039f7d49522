import { type ExpectMoves, fitLogLinear, mapMoves, weightsFromMoves } from '../baselines/log-linear-em.js';
import { simulateBirds } from '../../models/simulators/birds.js';
import { countedBirds, relativeL1 } from '../baselines/bird-chain.js';
import { birdFeatures, gaussianMoves, trueMoves } from '../baselines/bird-em.js';
import { fitAsUser } from '../baselines/bird-fit.js';
import { meanOf, spread } from '../baselines/spread.js';
import type { Row, Suite } from '../report.js';

const STEPS = 20;
const SEEDS = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10];
const [STREAMED_SEEDS, PASSES] = [3, 15];
const TRUTH = [1, 2, 2, 2] as const;
/** The bar on the mean error, and the population from which it holds. */
const [BAR, LEAST_BIRDS] = [0.1, 1600];

/** The weights that each route learns, from a start at zero. */
function learn(
  side: number,
  population: number,
  seed: number,
): Record<'map' | 'gaussian' | 'moves', ArrayLike<number>> {
  const birds = simulateBirds({ seed, side, population, steps: STEPS, weights: TRUTH });
  const [problem, model, start] = [
    countedBirds(birds),
    birdFeatures(birds, STEPS),
    new Float64Array(TRUTH.length),
  ];
  function fit(expectMoves: ExpectMoves): Float64Array {
    const { weights, convergence } = fitLogLinear(model, expectMoves, start);
    if (!convergence.converged) throw new Error(`EM did not converge on seed ${seed}.`);
    return weights;
  }
  return {
    map: fit(mapMoves(model.pairs, { ...problem, rate: 1 })),
    // The slower E-step is compared at one population only.
    gaussian: population === LEAST_BIRDS ? fit(gaussianMoves(problem)) : [],
    moves: weightsFromMoves(model, trueMoves(birds), start),
  };
}

async function streamed(side: number, population: number): Promise<string> {
  const errors: string[] = [];
  for (const seed of SEEDS.slice(0, STREAMED_SEEDS)) {
    const birds = simulateBirds({ seed, side, population, steps: STEPS, weights: TRUTH });
    errors.push(relativeL1(await fitAsUser(birds, population, PASSES), TRUTH).toFixed(3));
  }
  return errors.join(', ');
}

async function measure(side: number, population: number): Promise<Row> {
  const results = SEEDS.map((seed) => learn(side, population, seed));
  const errors = (route: keyof (typeof results)[number], features: number = TRUTH.length): number[] =>
    results.map((result) => relativeL1(result[route], TRUTH.slice(0, features)));
  const [text, met] = [spread(errors('map')), meanOf(errors('map')) <= BAR];
  return {
    Cells: side * side,
    Birds: population,
    'EM with Sinkhorn':
      population < LEAST_BIRDS ? text : { text: `${text} (≤ ${BAR}: ${met ? 'met' : 'MISSED'})`, met },
    'Seeds within the bar': errors('map').filter((error) => error <= BAR).length,
    'Without the stay weight': spread(errors('map', 3)),
    'Stay weight': spread(results.map(({ map }) => map[3])),
    'EM with GCGM-EP': population === LEAST_BIRDS ? spread(errors('gaussian')) : '',
    'From the true moves': spread(errors('moves')),
    'fitModel, by seed': population < LEAST_BIRDS ? '' : await streamed(side, population),
  };
}

export const weights: Suite = async () => {
  const rows: Row[] = [];
  for (const side of [4, 6])
    for (const population of [160, 1600, 16_000]) rows.push(await measure(side, population));
  const about = `Relative L1 error of the learned weights (${TRUTH}), ${STEPS} steps.`;
  return { about: `${about} Mean and standard deviation over ${SEEDS.length} seeds.`, rows };
};
