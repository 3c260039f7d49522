import { cpuWorkspace } from '../../compute/device/workspace.js';
import { smoothChain } from '../gaussian-chain.js';
import { Sinkhorn } from '../../models/collective/sinkhorn.js';
import { simulateBirds } from '../../models/simulators/birds.js';
import {
  chainIn,
  countedBirds,
  flowsOf,
  joined,
  occupancyOf,
  relativeL1,
  transitionsIn,
} from '../baselines/bird-chain.js';
import { type CountedChain, createSampler } from '../baselines/gibbs.js';
import { createMoments, largestRHat, type Moments, pooledMean, record } from '../baselines/moments.js';
import { spread } from '../baselines/spread.js';
import type { Suite } from '../report.js';

const [SIDE, STEPS, POPULATION] = [6, 20, 1080];
const ZONES = SIDE * SIDE;
const SEEDS = [1, 2, 3, 4];
const [BURN_IN, SWEEPS, THINNING] = [200, 3000, 2];
/** A rarer entry changes too seldom for its variance to mean much. */
const LEAST_MEAN = 0.1;
const MAX_R_HAT = 1.05;
/** Nobody leaves; all reach the goal at once; all wait in a far corner; all are scattered. */
const STARTS = [
  () => 0,
  () => ZONES - 1,
  () => SIDE - 1,
  (step: number, bird: number) => (bird + 7 * step) % ZONES,
];

/** One chain's moments of the node counts and of the edge counts. */
function sample(problem: CountedChain, seed: number, start: (typeof STARTS)[number]): Moments[] {
  const sampler = createSampler(problem, seed, start);
  const flows = new Int32Array((STEPS - 1) * ZONES * ZONES);
  const [nodes, edges] = [createMoments(sampler.occupancy.length), createMoments(flows.length)];
  for (let sweep = -BURN_IN; sweep < SWEEPS; sweep++) {
    sampler.sweep();
    if (sweep < 0 || sweep % THINNING > 0) continue;
    sampler.countFlows(flows);
    record(nodes, sampler.occupancy);
    record(edges, flows);
  }
  return [nodes, edges];
}

/** Each row's figure for the nodes and for the edges. */
function measure(seed: number): Record<string, number[]> {
  const problem = countedBirds(simulateBirds({ seed, side: SIDE, steps: STEPS, population: POPULATION }));
  const runs = STARTS.map((start, k) => sample(problem, seed * STARTS.length + k, start));
  const chains = [0, 1].map((part) => runs.map((run) => run[part]));
  const rHats = chains.map((moments) => largestRHat(moments, LEAST_MEAN));
  if (!rHats.every((rHat) => rHat <= MAX_R_HAT))
    throw new Error(`The sampler has not mixed: R-hat is ${rHats}.`);
  const distances = (...parts: Float64Array[]): number[] =>
    parts.map((part, k) => relativeL1(part, pooledMean(chains[k])));

  const workspace = cpuWorkspace();
  function optimum(readings: readonly Float64Array[]): number[] {
    const chain = chainIn(workspace, { ...problem, readings });
    if (!new Sinkhorn(workspace, ZONES, STEPS).solve(chain).converged)
      throw new Error('MAP did not converge.');
    return distances(occupancyOf(chain), flowsOf(chain, problem.matrices));
  }
  const { initial, readings } = problem;
  const transitions = transitionsIn(workspace, problem);
  const gaussian = smoothChain({ workspace, initial, transitions, readings: [...readings], rate: 1 });
  if (!gaussian.convergence.converged) throw new Error('GCGM-EP did not converge.');
  return {
    'GCGM-EP': distances(joined(gaussian.occupancy), joined(gaussian.flows)),
    'Approximate MAP': optimum(readings),
    'The prior alone': optimum(readings.map((step) => step.map(() => NaN))),
    'Two chains from the other two': chains.map((all) =>
      relativeL1(pooledMean(all.slice(0, 2)), pooledMean(all.slice(2))),
    ),
    'Largest R-hat': rHats,
  };
}

/** Table 1 of Liu, Sheldon and Dietterich. */
const PAPER: Record<string, string> = { 'GCGM-EP': '0.017, 0.034', 'Approximate MAP': '0.064, 0.166' };

export const gibbs: Suite = async () => {
  const results = SEEDS.map(measure);
  return {
    about:
      `Relative L1 distance from the mean of ${STARTS.length} chains of ${SWEEPS} sweeps: ${ZONES} cells, ` +
      `${POPULATION} birds, ${STEPS} steps. Mean and standard deviation over ${SEEDS.length} seeds.`,
    rows: Object.keys(results[0]).map((name) => ({
      Estimate: name,
      Nodes: spread(results.map((result) => result[name][0])),
      Edges: spread(results.map((result) => result[name][1])),
      'In the paper': PAPER[name] ?? '',
    })),
  };
};
