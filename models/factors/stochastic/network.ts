import { InputError } from '../../../records/errors.js';
import type { FactorGraph, SampledFactor } from '../../../records/factors.js';

/** Inputs and the label are −1 or +1. */
export interface Example {
  readonly inputs: readonly number[];
  readonly label: number;
}

/** A network whose weights are −1 (state 0) or +1 (state 1), with sign activations and no biases. */
export interface BinaryNetwork {
  readonly inputs: number;
  readonly weights: number;
  /** −1 or +1. The sign of 0 is +1. */
  readonly predict: (states: ArrayLike<number>, inputs: readonly number[]) => number;
}

/** `hidden` gives the width of each layer before the one output. Weights are stored unit by unit. */
export function binaryNetwork(inputs: number, hidden: readonly number[] = []): BinaryNetwork {
  const widths = [inputs, ...hidden, 1];
  if (!widths.every((width) => Number.isInteger(width) && width > 0))
    throw new InputError(`a network's layers need whole, positive widths, not ${widths.join(', ')}`);
  const layers = widths.slice(1).map((width) => new Array<number>(width).fill(0));
  return {
    inputs,
    weights: layers.reduce((count, layer, k) => count + layer.length * widths[k], 0),
    predict(states, values) {
      let [below, weight] = [values, 0];
      for (const layer of layers) {
        for (let unit = 0; unit < layer.length; unit++) {
          let sum = 0;
          for (let k = 0; k < below.length; k++) sum += (2 * states[weight++] - 1) * below[k];
          layer[unit] = sum >= 0 ? 1 : -1;
        }
        below = layer;
      }
      return below[0];
    },
  };
}

/** The Max-Sat relaxation: worth 1 where the constraint holds, and exp(−penalty) where it does not (β). */
export function constraint(
  variables: readonly number[],
  holds: (states: Int32Array) => boolean,
  penalty = Infinity,
): SampledFactor {
  if (!(penalty >= 0)) throw new InputError(`a constraint's penalty must be 0 or more, not ${penalty}`);
  const broken = Math.exp(-penalty);
  return { kind: 'sampled', variables, value: (states) => (holds(states) ? 1 : broken) };
}

/** Training as inference: a variable for each weight, and for each example the constraint that it is labelled right. */
export function trainingGraph(
  network: BinaryNetwork,
  examples: readonly Example[],
  penalty = Infinity,
): FactorGraph {
  const weights = Array.from({ length: network.weights }, (_, k) => k);
  return {
    variables: weights.map((k) => ({ name: `w${k}`, states: ['-1', '+1'] })),
    factors: examples.map(({ inputs, label }, k) => {
      if (inputs.length !== network.inputs || ![label, ...inputs].every((value) => Math.abs(value) === 1))
        throw new InputError(`example ${k} needs ${network.inputs} inputs and a label, each -1 or +1`);
      return constraint(weights, (states) => network.predict(states, inputs) === label, penalty);
    }),
  };
}
