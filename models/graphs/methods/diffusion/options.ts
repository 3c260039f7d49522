import { InputError } from '../../../../records/errors.js';
import type { Options } from '../../method.js';

export const defaults = {
  /** The chance that a walk returns to its start at each step. With 1, edges are ignored. */
  teleport: 0.1,
  steps: 10,
  /** The L2 penalty, where a node's inputs have a mean squared length of 1. So it counts in labels. */
  ridge: 8,
  /** `unit` scales rows to length 1; `words` also favours rare features; `plain` does neither; `auto` goes by sparsity. */
  weighting: 'auto',
  /** Above 0, a node's own features get weights apart from its neighbours', and this share of the variance. */
  own: 0,
  /** Rounds of self-training. */
  rounds: 0,
  /** How many labels a trusted one counts for. */
  trust: 3,
};

export type DiffusionOptions = typeof defaults;

export const WEIGHTINGS = ['words', 'unit', 'plain'];

const RANGES = {
  teleport: [0, 1],
  steps: [0, 100],
  ridge: [1e-4, 1e9],
  own: [0, 1],
  rounds: [0, 20],
  trust: [1, 1000],
};

export function diffusionOptions(given: Options = {}): DiffusionOptions {
  const options: Options & DiffusionOptions = { ...defaults, ...given };
  for (const [name, [low, high]] of Object.entries(RANGES)) {
    const value = options[name];
    if (typeof value !== 'number' || !(value >= low && value <= high))
      throw new InputError(`The option ${name} of diffusion must be a number from ${low} to ${high}.`);
  }
  if (!['auto', ...WEIGHTINGS].includes(options.weighting))
    throw new InputError('The option weighting of diffusion must be auto, words, unit or plain.');
  return options;
}
