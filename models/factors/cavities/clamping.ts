import type { Factor, FactorGraph } from '../../../records/factors.js';
import { numberedVariables } from '../builders.js';
import { ImpossibleEvidence, type Settings } from '../method.js';
import { blanketOf, condition, type Conditioned, tabulate } from '../nodes/conditioned.js';
import { countStates, eachState, projection, softmax } from '../nodes/joint-states.js';
import { createMeanField } from '../nodes/mean-field.js';
import { createPropagation, type Propagation } from '../propagation.js';
import { type Part, partsOf } from './parts.js';

/** Estimates ln Z of a graph with its first variables clamped. Each call starts from where the last ended. */
export type Estimator = (
  graph: FactorGraph,
  settings: Settings,
) => (states: Int32Array) => { logZ: number; converged: boolean };

/** How many runs on cavities did not converge, and how many were left out for want of time. */
export interface Shortfall {
  readonly unsettled: number;
  readonly skipped: number;
}

/** Thousands of runs share one budget, so none may take long. */
const MOST_SWEEPS = 200;

export function cavitySettings(settings: Settings, tolerance: number): Settings {
  const maxIterations = Math.min(settings.maxIterations, MOST_SWEEPS);
  return { ...settings, tolerance, maxIterations, keepOld: 0, schedule: undefined };
}

/** Solves, and if need be again with damping. */
export function settle(propagation: Propagation, settings: Settings): boolean {
  return propagation.solve(settings).converged || propagation.solve({ ...settings, keepOld: 0.5 }).converged;
}

export const byPropagation: Estimator = (graph, settings) => {
  const propagation = createPropagation(graph);
  const sure = new Float64Array(propagation.layout.widest);
  return (states) => {
    states.forEach((state, variable) => {
      sure.fill(0)[state] = 1;
      propagation.observe(variable, sure.subarray(0, graph.variables[variable].states.length));
    });
    try {
      const converged = settle(propagation, settings);
      return { logZ: propagation.logZ(), converged };
    } catch (error) {
      if (error instanceof ImpossibleEvidence) return { logZ: -Infinity, converged: true };
      throw error;
    }
  };
};

export const byMeanField: Estimator = (graph, settings) => {
  const model = condition(graph, new Map());
  const field = createMeanField(model);
  return (states) => {
    states.forEach((state, variable) => (model.fields[variable].fill(-Infinity)[state] = 0));
    const { converged } = field.solve(settings);
    return { logZ: field.logZ(), converged };
  };
};

/** A part as a graph of its own, the rim first. It shares the tables. */
function graphOf(
  { sizes, fields, pieces }: Conditioned,
  tables: readonly Float64Array[],
  part: Part,
): FactorGraph {
  const members = [...part.rim, ...part.inside];
  const places = new Map(members.map((member, place) => [member, place]));
  const table = (variables: readonly number[], values: Float64Array): Factor => {
    return { kind: 'table', variables: variables.map((member) => places.get(member) ?? -1), values };
  };
  const factors = part.pieces.map((piece) => table(pieces[piece].variables, tables[piece]));
  for (const member of part.inside) {
    const values = fields[member].slice();
    if (values.some(Boolean) && softmax(values)) factors.push(table([member], values));
  }
  return { variables: numberedVariables(members.map((member) => sizes[member])), factors };
}

/**
 * Section 2.5: ln ζ₀ for each variable, from a run for each state of its blanket. Once `late`, the parts that
 * are left count as having no loops.
 */
export function clampedCavities(
  model: Conditioned,
  estimator: Estimator,
  given: Settings,
  late: () => boolean,
): Shortfall & { cavities: Float64Array[] } {
  const { sizes, fields, pieces } = model;
  // A free energy is stationary at a fixed point, so its error is the square of the run's.
  const settings = cavitySettings(given, Math.sqrt(given.tolerance) / 10);
  const tables = pieces.map((piece) => tabulate(piece, sizes));
  let [unsettled, skipped] = [0, 0];

  function logsOf(part: Part): Float64Array {
    if (part.inside.length === 0) return tables[part.pieces[0]].map(Math.log);
    const logs = new Float64Array(countStates(part.rim, sizes));
    const estimate = estimator(graphOf(model, tables, part), settings);
    let done = 0;
    eachState(part.rim, sizes, (states, index) => {
      if (late()) return;
      const { logZ, converged } = estimate(states);
      logs[index] = logZ;
      done++;
      if (!converged) unsettled++;
    });
    if (done === logs.length) return logs;
    skipped++;
    return logs.fill(0);
  }

  const cavities = sizes.map((_, variable) => {
    const blanket = blanketOf(model, variable);
    const cavity = new Float64Array(countStates(blanket, sizes));
    const include = (members: readonly number[], logs: Float64Array): void =>
      projection(blanket, members, sizes).forEach((entry, k) => (cavity[k] += logs[entry]));
    for (const member of blanket) include([member], fields[member]);
    if (late()) skipped++;
    else for (const part of partsOf(model, variable)) include(part.rim, logsOf(part));
    return cavity;
  });
  return { cavities, unsettled, skipped };
}

/** What to tell the user about cavities that are not as good as they should be. */
export function cavityNotes({ unsettled, skipped }: Shortfall): string[] {
  return [
    ...(unsettled > 0 ? [`${unsettled} of the runs on cavities did not converge`] : []),
    ...(skipped > 0 ? ['time ran out, and some cavities were not estimated'] : []),
  ];
}
