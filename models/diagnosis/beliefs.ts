import type { Provenance, Witness } from '../../records/causes.js';
import type { Layout } from '../factors/layout.js';
import type { Cause, Changes, Reading } from './network.js';
import type { Solver, Solvers } from './solver.js';

const MAX_WITNESSES = 5;
/** The most readings that are weighed for one cause, and for all causes after one change. Each costs a solve. */
const [MAX_CANDIDATES, MAX_WEIGHED] = [12, 48];
/** The most variables that are searched for a cause's nearest readings. */
const MAX_SEARCHED = 2000;
/** Odds are cut off at e to this power, so that a reading which settles a cause has a finite weight. */
const MAX_LOG_ODDS = 50;
const LEAST_WEIGHT = 0.01;

export interface BeliefState {
  readonly readings: Map<number, Reading>;
  readonly messages?: Uint8Array;
  readonly provenance: Provenance;
}

function logOdds(marginal: Float64Array, state: number): number {
  const rest = marginal.reduce((sum, chance, s) => (s === state ? sum : sum + chance), 0);
  return Math.max(-MAX_LOG_ODDS, Math.min(MAX_LOG_ODDS, Math.log(marginal[state]) - Math.log(rest)));
}

/** Variables by their distance from one, in factors crossed. */
function distancesFrom(layout: Layout, start: number): Map<number, number> {
  const { variableStart, variableEdges, edgeFactor, graph } = layout;
  const found = new Map([[start, 0]]);
  for (const [v, distance] of found)
    for (let k = variableStart[v]; k < variableStart[v + 1]; k++) {
      if (found.size >= MAX_SEARCHED) return found;
      for (const next of graph.factors[edgeFactor[variableEdges[k]]].variables)
        if (!found.has(next)) found.set(next, distance + 1);
    }
  return found;
}

/** One site's readings, and what follows from them. */
export class Beliefs {
  readonly readings: Map<number, Reading>;
  provenance: Provenance;
  private readonly solver: Solver;

  /** @param priors each variable's marginal without any reading */
  constructor(
    private readonly solvers: Solvers,
    private readonly priors: readonly Float64Array[],
    saved?: BeliefState,
  ) {
    this.readings = saved?.readings ?? new Map();
    this.solver = solvers.create(saved?.messages);
    if (saved?.messages) {
      this.provenance = saved.provenance;
      return;
    }
    for (const [v, { likelihood }] of this.readings) this.solver.observe(v, likelihood);
    const evidenceVersion = saved?.provenance.evidenceVersion ?? 0;
    this.provenance = { method: solvers.method, converged: this.solver.solve(), evidenceVersion };
  }

  /** Takes all of the changes, or throws ImpossibleEvidence and takes none. */
  update(changes: Changes): void {
    const { solver, readings } = this;
    const undo = solver.mark();
    try {
      for (const [v, reading] of changes) solver.observe(v, reading?.likelihood);
      const evidenceVersion = this.provenance.evidenceVersion + 1;
      this.provenance = { method: this.solvers.method, converged: solver.solve(), evidenceVersion };
    } catch (error) {
      undo();
      throw error;
    }
    for (const [v, reading] of changes)
      if (reading) readings.set(v, reading);
      else readings.delete(v);
  }

  marginal(variable: number): Float64Array {
    return this.solver.marginal(variable);
  }

  /** For each cause, how far its log odds would fall without each reading. Earlier causes are served first. */
  witnesses(causes: readonly Cause[]): Witness[][] {
    const { solver } = this;
    const asked = new Map<number, number[]>();
    causes.forEach((cause, k) => {
      if (k >= 4 * MAX_WEIGHED) return;
      for (const v of this.candidates(cause))
        if (!asked.get(v)?.push(k) && asked.size < MAX_WEIGHED) asked.set(v, [k]);
    });
    const found = causes.map((): Witness[] => []);
    if (asked.size === 0) return found;
    const oddsOf = ({ variable, state }: Cause): number => logOdds(solver.marginal(variable), state);
    const [odds, undo] = [causes.map(oddsOf), solver.mark()];
    for (const [v, askers] of asked) {
      const { name, text } = this.readings.get(v) as Reading;
      try {
        solver.observe(v, undefined);
        solver.solve();
        for (const k of askers) {
          const weight = Number((odds[k] - oddsOf(causes[k])).toFixed(3));
          if (Math.abs(weight) >= LEAST_WEIGHT) found[k].push({ variable: name, reading: text, weight });
        }
      } finally {
        undo();
      }
    }
    return found.map((all) =>
      all.sort((a, b) => Math.abs(b.weight) - Math.abs(a.weight)).slice(0, MAX_WITNESSES),
    );
  }

  save(): BeliefState {
    return { readings: this.readings, messages: this.solver.save(), provenance: this.provenance };
  }

  /** The nearest readings, and of those the least expected. */
  private candidates({ variable, watched }: Cause): number[] {
    const near = watched?.map((v) => [v, 0]) ?? [...distancesFrom(this.solvers.layout, variable)];
    return near
      .flatMap(([v, distance]) => {
        const likelihood = this.readings.get(v)?.likelihood;
        if (!likelihood) return [];
        const chance = likelihood.reduce((sum, value, s) => sum + value * this.priors[v][s], 0);
        return [{ v, distance, chance: chance / likelihood.reduce((a, b) => Math.max(a, b)) }];
      })
      .sort((a, b) => a.distance - b.distance || a.chance - b.chance)
      .slice(0, MAX_CANDIDATES)
      .map(({ v }) => v);
  }
}
