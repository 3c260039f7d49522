import { InputError } from '../../../records/errors.js';
import type { FactorGraph, Findings, NoisyOrFactor } from '../../../records/factors.js';
import { tableOf } from '../builders.js';

/** A table whose last variable changes fastest. */
export interface Potential {
  readonly variables: readonly number[];
  readonly values: ArrayLike<number>;
}

/** A model of tables alone. The graph's variables come first, and then the links of its noisy-ORs. */
export interface Tabled {
  readonly sizes: number[];
  /** Where each variable falls if the model is read in the order in which it was written. */
  readonly positions: number[];
  readonly potentials: Potential[];
}

/** Up to here, a noisy-OR's table is no larger than its chain. */
const MOST_TABLED_CAUSES = 3;

/**
 * Adds a noisy-OR as a chain, in which each link says whether the leak or any cause so far has fired. All chains
 * take their causes in the same order, so that those which share causes can be summed out side by side.
 */
function addChain(
  { sizes, positions, potentials }: Tabled,
  { variables, strengths, leak }: NoisyOrFactor,
): void {
  const causes = strengths.map((_, k) => k).sort((a, b) => variables[a] - variables[b]);
  const linkBefore = (step: number): number => {
    if (step === causes.length) return variables[step];
    positions.push(variables[causes[step]] - 0.5);
    return sizes.push(2) - 1;
  };
  let before = linkBefore(0);
  potentials.push({ variables: [before], values: [1 - leak, leak] });
  causes.forEach((k, step) => {
    const after = linkBefore(step + 1);
    const values = [1, 0, 1 - strengths[k], strengths[k], 0, 1, 0, 1];
    potentials.push({ variables: [before, variables[k], after], values });
    before = after;
  });
}

export function toTables(graph: FactorGraph, findings: Findings): Tabled {
  const sizes = graph.variables.map((variable) => variable.states.length);
  const model: Tabled = { sizes, positions: sizes.map((_, v) => v), potentials: [] };
  graph.factors.forEach((factor, index) => {
    if (factor.kind === 'noisyOr' && factor.strengths.length > MOST_TABLED_CAUSES)
      return addChain(model, factor);
    const table = tableOf(factor, graph);
    if (
      factor.kind === 'sampled' &&
      !Array.from(table.values).every((value) => value >= 0 && value < Infinity)
    )
      throw new InputError(`factor ${index} gave a weight that is negative or not finite`);
    model.potentials.push(table);
  });
  for (const [v, values] of findings) model.potentials.push({ variables: [v], values });
  return model;
}
