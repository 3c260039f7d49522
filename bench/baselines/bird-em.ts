import { cpuWorkspace } from '../../compute/device/workspace.js';
import { smoothChain } from '../gaussian-chain.js';
import type { ExpectMoves, LogLinearMoves } from './log-linear-em.js';
import type { BirdSimulation } from '../../models/simulators/birds.js';
import { transitionsIn } from './bird-chain.js';
import type { CountedChain } from './gibbs.js';

/** Every pair of cells, in row-major order. */
export function birdFeatures(birds: BirdSimulation, steps: number): LogLinearMoves {
  const zones = birds.zones.length;
  const columns = Int32Array.from({ length: zones * zones }, (_, pair) => pair % zones);
  return {
    pairs: { starts: Int32Array.from({ length: zones + 1 }, (_, zone) => zone * zones), columns },
    features: Array.from({ length: steps - 1 }, (_, t) =>
      Float64Array.from([...columns].flatMap((to, pair) => birds.features(t, Math.floor(pair / zones), to))),
    ),
  };
}

/** The moves that were really made, which no counter sees. */
export function trueMoves(birds: BirdSimulation): Float64Array[] {
  const index = Object.fromEntries(birds.zones.map(({ zone }, i) => [zone, i]));
  return [...birds.frames()].slice(0, -1).map(({ moves }) => {
    const table = new Float64Array(birds.zones.length ** 2);
    for (const { from, to, count } of moves) table[index[from] * birds.zones.length + index[to]] = count;
    return table;
  });
}

/** The E-step of Liu, Sheldon and Dietterich: the mean flows under GCGM-EP. */
export function gaussianMoves(problem: CountedChain): ExpectMoves {
  return (matrices) => {
    const workspace = cpuWorkspace();
    const transitions = transitionsIn(workspace, { ...problem, matrices });
    return smoothChain({
      workspace,
      initial: problem.initial,
      transitions,
      readings: [...problem.readings],
      rate: 1,
    }).flows;
  };
}
