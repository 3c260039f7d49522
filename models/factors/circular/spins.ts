import { quote } from '../../../records/errors.js';
import type { FactorGraph, Findings } from '../../../records/factors.js';
import { tableOf, type IsingModel } from '../builders.js';
import { ImpossibleEvidence } from '../method.js';

/** Why a graph cannot be written with spins, if it cannot. */
export function spinRefusal({ variables, factors }: FactorGraph): string | undefined {
  const wide = variables.find(({ states }) => states.length !== 2);
  if (wide) return `it needs two states a variable, and ${quote(wide.name)} has ${wide.states.length}`;
  for (const [a, factor] of factors.entries()) {
    const { length } = factor.variables;
    if (length > 2) return `it needs factors of at most two variables, and factor ${a} has ${length}`;
    if (length === 2 && Array.from(tableOf(factor).values).includes(0))
      return `it needs finite couplings, and factor ${a} has a zero`;
  }
  return undefined;
}

/**
 * The same distribution over spins, for a graph without a `spinRefusal`. Tables on the same pair become one edge.
 * A variable that is certain has an infinite field and no edges: their pull moves into its neighbours' fields.
 */
export function toSpins(graph: FactorGraph, findings: Findings = new Map()): IsingModel {
  const count = graph.variables.length;
  const fields = new Float64Array(count);
  const couplings = new Map<number, number>();
  for (const [v, [down, up]] of findings) fields[v] += (Math.log(up) - Math.log(down)) / 2;
  for (const factor of graph.factors) {
    const [a, b, c, d] = Array.from(tableOf(factor).values, Math.log);
    const [i, j] = factor.variables;
    if (factor.variables.length === 0 && a === -Infinity) throw new ImpossibleEvidence();
    if (factor.variables.length === 1) fields[i] += (b - a) / 2;
    if (factor.variables.length !== 2) continue;
    fields[i] += (c + d - a - b) / 4;
    fields[j] += (b + d - a - c) / 4;
    const pair = Math.min(i, j) * count + Math.max(i, j);
    couplings.set(pair, (couplings.get(pair) ?? 0) + (a + d - b - c) / 4);
  }
  const contradicted = fields.findIndex(Number.isNaN);
  if (contradicted >= 0) throw new ImpossibleEvidence(contradicted);

  const edges: [number, number, number][] = [];
  for (const [pair, coupling] of couplings) {
    const [i, j] = [Math.floor(pair / count), pair % count];
    if (!Number.isFinite(fields[i])) fields[j] += coupling * Math.sign(fields[i]);
    else if (!Number.isFinite(fields[j])) fields[i] += coupling * Math.sign(fields[j]);
    else if (coupling !== 0) edges.push([i, j, coupling]);
  }
  return { fields, edges };
}
