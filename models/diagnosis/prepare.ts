import { OFF_ON } from '../../records/cause-model.js';
import type { FactorGraph } from '../../records/factors.js';
import { variableFinder } from '../../records/readings.js';
import type { Cause, Network } from './network.js';
import type { DiagnosisSettings } from './options.js';
import { type Solvers, solversFor } from './solver.js';

/** A graph, with its causes if it names any. */
export interface GivenModel {
  readonly graph: FactorGraph;
  readonly causes?: readonly number[];
}

/** What is worked out once for all the sites of a model. */
export interface Prepared extends Network {
  readonly solvers: Solvers;
  readonly priors: readonly Float64Array[];
  /** Saved messages serve only a model with the same digest. */
  readonly digest: string;
}

/** Two 32-bit hashes, after FNV-1a, of all that a graph says. */
function digestOf({ variables, factors }: FactorGraph): string {
  let [a, b] = [0x811c9dc5, 0x811c9dc5];
  const add = (bytes: Uint8Array): void => {
    for (const byte of bytes) {
      a = Math.imul(a ^ byte, 0x01000193);
      b = Math.imul(b ^ (b >>> 15) ^ byte, 0x85ebca6b);
    }
  };
  const shapes = factors.map((factor) => ({ ...factor, values: undefined }));
  add(new TextEncoder().encode(JSON.stringify([variables, shapes])));
  for (const factor of factors)
    if (factor.kind === 'table') add(new Uint8Array(Float64Array.from(factor.values).buffer));
  return `${a} ${b}`;
}

export function prepare(graph: FactorGraph, { method }: DiagnosisSettings): Omit<Prepared, 'causes'> {
  const solvers = solversFor(graph, method);
  const solver = solvers.create();
  solver.solve();
  return {
    graph,
    solvers,
    priors: graph.variables.map((_, v) => solver.marginal(v)),
    digest: `${solvers.method} ${digestOf(graph)}`,
  };
}

function roots({ variables, factors, directed }: FactorGraph): number[] {
  if (!directed) return [...variables.keys()];
  return factors.flatMap((factor) => (factor.variables.length === 1 ? factor.variables : []));
}

/** An off-or-on variable is one cause. Of any other, each state but the usual one is, as `name = state`. */
export function prepareGiven({ graph, causes: own }: GivenModel, settings: DiagnosisSettings): Prepared {
  const prepared = prepare(graph, settings);
  const find = variableFinder(graph);
  const chosen = new Set(settings.causes?.map((name) => find(name)) ?? own ?? roots(graph));
  const causes = [...chosen].flatMap((variable): Cause[] => {
    const { name, states } = graph.variables[variable];
    if (states.join() === OFF_ON.join()) return [{ name, variable, state: 1 }];
    const prior = prepared.priors[variable];
    const usual = prior.indexOf(prior.reduce((a, b) => Math.max(a, b)));
    return states.flatMap((text, state) =>
      state === usual ? [] : [{ name: `${name} = ${text}`, variable, state }],
    );
  });
  return { ...prepared, causes };
}
