import type { Factor, FactorGraph, Findings } from '../../records/factors.js';
import { layOut } from './layout.js';
import { deadlineIn } from './loop.js';
import { ImpossibleEvidence } from './method.js';
import { createReducer } from './reduce.js';

/** Sampled factors are passed over, since their zeros cannot be found cheaply. */
const mayForbid = (factor: Factor): boolean =>
  factor.kind === 'table' ? Array.prototype.includes.call(factor.values, 0) : factor.kind === 'noisyOr';

/**
 * Strikes out each state that some factor rules out, given the states that are left (arc consistency), and throws
 * ImpossibleEvidence if a variable loses them all. To return proves nothing: a loop can hide a contradiction.
 */
export function refute(graph: FactorGraph, findings: Findings, seconds: number): void {
  const factors = graph.factors.filter(mayForbid);
  if (factors.length === 0) return;
  const late = deadlineIn(seconds);
  const reduce = createReducer(layOut({ variables: graph.variables, factors }));
  const possible = graph.variables.map(({ states }, v) => states.map((_, s) => findings.get(v)?.[s] !== 0));
  const factorsOf = graph.variables.map((): number[] => []);
  let widest = 0;
  factors.forEach(({ variables }, f) => {
    for (const v of variables) factorsOf[v].push(f);
    const width = variables.reduce((sum, v) => sum + possible[v].length, 0);
    widest = Math.max(widest, width);
  });
  const [incoming, outgoing] = [new Float64Array(widest), new Float64Array(widest)];

  // A Set's iterator also visits what is added on the way, so this is a queue without repeats.
  const waiting = new Set(factors.keys());
  for (const f of waiting) {
    waiting.delete(f);
    let at = 0;
    for (const v of factors[f].variables) {
      const left = possible[v].filter(Boolean).length;
      for (const kept of possible[v]) incoming[at++] = kept ? 1 / left : 0;
    }
    if (reduce(f, incoming, outgoing) === -Infinity) throw new ImpossibleEvidence(factors[f].variables[0]);
    at = 0;
    for (const v of factors[f].variables) {
      let struck = false;
      for (let s = 0; s < possible[v].length; s++, at++)
        if (possible[v][s] && outgoing[at] === 0) [possible[v][s], struck] = [false, true];
      if (struck) for (const other of factorsOf[v]) if (other !== f) waiting.add(other);
    }
    if (late()) return;
  }
}
