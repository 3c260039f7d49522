import { sum } from '../../sum.js';
import { blanketOf, type Conditioned } from '../nodes/conditioned.js';
import { countStates } from '../nodes/joint-states.js';
import { type Cost, neighbourhoodStates, pieceEntries } from '../nodes/limits.js';
import { partsOf } from './parts.js';

/** For one warm-started run: for each factor, and for each entry of its table. */
export const SECONDS_PER_FACTOR = 4e-6;
const SECONDS_PER_ENTRY = 1e-7;
/** For one product of a correction sweep, times the sweeps that are usual. */
const SECONDS_PER_PRODUCT = 5e-7;
/** Past this many variables times factors, splitting every cavity would make the estimate itself slow. */
const MOST_TO_SPLIT = 1e6;

/** The cost of clamped runs on every cavity, and of Algorithm 1. */
export function correctionCost(model: Conditioned): Cost {
  const { sizes, pieces, around } = model;
  const prices = pieces.map((p) => SECONDS_PER_FACTOR + SECONDS_PER_ENTRY * countStates(p.variables, sizes));
  const wholeRun = sum(prices);
  let [seconds, bytes] = [0, 0];
  for (const variable of sizes.keys()) {
    const [states, degree] = [neighbourhoodStates(model, variable), around[variable].length];
    bytes += states * (20 + 4 * degree);
    for (const piece of around[variable]) bytes += 52 * countStates(pieces[piece].variables, sizes);
    seconds += SECONDS_PER_PRODUCT * states * degree ** 2;
    if (sizes.length * pieces.length > MOST_TO_SPLIT)
      seconds += degree && countStates(blanketOf(model, variable), sizes) * wholeRun;
    else
      for (const { pieces: own, rim, inside } of partsOf(model, variable))
        if (inside.length > 0)
          seconds += countStates(rim, sizes) * own.reduce((sum, p) => sum + prices[p], 0);
  }
  return { seconds, bytes: bytes + 24 * pieceEntries(model) };
}
