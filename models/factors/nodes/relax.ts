import type { Inference } from '../../../records/factors.js';
import { normalise } from '../../sum.js';
import { type LoopSettings, run, type Rule } from '../loop.js';

/** A fixed point whose units are small tables, damped as they stand, not in logs. */
export interface TableRule {
  readonly tables: readonly Float64Array[];
  /** Writes a unit's next table, and returns how far that is from the present one. */
  propose(unit: number, out: Float64Array): number;
  /** Called once a unit's table has been replaced. */
  changed?(unit: number): void;
  /** The units whose proposals depend on this one. Only the residual schedule needs them. */
  readers?(unit: number): Iterable<number>;
}

export type Outcome = Pick<Inference, 'converged' | 'iterations' | 'residual'>;

export function largestChange(next: Float64Array, present: Float64Array): number {
  let largest = 0;
  for (let k = 0; k < next.length; k++) largest = Math.max(largest, Math.abs(next[k] - present[k]));
  return largest;
}

/** What every rule with one marginal for each variable has in common. */
export function marginalRule(
  marginals: readonly Float64Array[],
  blankets: readonly (readonly number[])[],
): Omit<TableRule, 'propose'> {
  return {
    tables: marginals,
    changed: (unit) => normalise(marginals[unit]),
    readers: (unit) => blankets[unit],
  };
}

/** Runs the rule on the loop: by default in sequence, and undamped. Zeros are never damped. */
export function relax({ tables, propose, changed, readers }: TableRule, settings: LoopSettings): Outcome {
  const proposals = tables.map((table) => table.slice());
  const distances = new Float64Array(tables.length);
  const rule: Rule = {
    size: tables.length,
    propose: (unit) => (distances[unit] = propose(unit, proposals[unit])),
    commit(unit, keepOld, agenda) {
      const [table, next] = [tables[unit], proposals[unit]];
      for (let k = 0; k < table.length; k++)
        table[k] = next[k] && keepOld * table[k] + (1 - keepOld) * next[k];
      changed?.(unit);
      if (agenda) for (const reader of readers?.(unit) ?? []) agenda.raise(reader, distances[unit]);
    },
  };
  const { converged, iterations, residual } = run(rule, settings);
  return { converged, iterations, residual };
}
