import type { Random } from '../../random.js';
import type { Reduction } from '../reduce.js';
import { drawBins, type Bins } from './bins.js';

/**
 * Adds to each outgoing survey, at any scale, the distribution of the factor's message under the other incoming
 * surveys, each message weighed by its sum over the two states. `reduce` must keep one scale from call to call.
 */
export type FactorSide = (
  reduce: Reduction,
  incoming: readonly Float64Array[],
  outgoing: readonly Float64Array[],
) => void;

function pack({ chances }: Bins, messages: Float64Array, k: number, bin: number): void {
  messages[2 * k] = chances[0][bin];
  messages[2 * k + 1] = chances[1][bin];
}

function tally(bins: Bins, survey: Float64Array, sent: Float64Array, k: number, chance: number): void {
  const mass = sent[2 * k] + sent[2 * k + 1];
  if (mass > 0) survey[bins.nearest(Math.log(sent[2 * k + 1] / sent[2 * k]))] += chance * mass;
}

/** Algorithm 2. */
export function sampledFactorSide(bins: Bins, draws: number, random: Random): FactorSide {
  return (reduce, incoming, outgoing) => {
    const drawn = incoming.map((survey) => drawBins(survey, draws, random));
    const [messages, sent] = [0, 1].map(() => new Float64Array(2 * incoming.length));
    for (let m = 0; m < draws; m++) {
      for (let k = 0; k < drawn.length; k++) pack(bins, messages, k, drawn[k][m]);
      reduce(messages, sent);
      for (let k = 0; k < drawn.length; k++) tally(bins, outgoing[k], sent, k, 1);
    }
  };
}

/** Equation (4), summed over every choice of the other variables' bins. */
export function enumeratedFactorSide(bins: Bins): FactorSide {
  return (reduce, incoming, outgoing) => {
    const [messages, sent] = [0, 1].map(() => new Float64Array(2 * incoming.length).fill(0.5));
    const visit = (target: number, k: number, chance: number): void => {
      if (k === incoming.length) {
        reduce(messages, sent);
        tally(bins, outgoing[target], sent, target, chance);
      } else if (k === target) visit(target, k + 1, chance);
      else {
        for (let b = 0; b < bins.count; b++) {
          if (incoming[k][b] === 0) continue;
          pack(bins, messages, k, b);
          visit(target, k + 1, chance * incoming[k][b]);
        }
      }
    };
    for (let target = 0; target < incoming.length; target++) visit(target, 0, 1);
  };
}
