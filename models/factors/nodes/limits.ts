import { quote } from '../../../records/errors.js';
import type { FactorGraph } from '../../../records/factors.js';
import type { Settings } from '../method.js';
import { blanketOf, type Conditioned } from './conditioned.js';
import { countStates, MOST_STATES } from './joint-states.js';

/** What a method is expected to need. The time is a count of operations at a fixed rate: no clock is read. */
export interface Cost {
  readonly seconds: number;
  readonly bytes: number;
}

export function overBudget({ seconds, bytes }: Cost, settings: Settings): string | undefined {
  const megabytes = (count: number): string => `${(count / 2 ** 20).toPrecision(3)} MiB`;
  if (bytes > settings.bytes)
    return `it would need about ${megabytes(bytes)}, and the limit is ${megabytes(settings.bytes)}`;
  if (seconds > settings.seconds)
    return `it would take about ${seconds.toPrecision(2)} s, and the limit is ${settings.seconds} s`;
  return undefined;
}

/** Why no table over these variables can be made, if none can. */
export function tooWide(
  graph: FactorGraph,
  what: string,
  variable: number,
  members: readonly number[],
): string | undefined {
  const count = members.reduce((product, member) => product * graph.variables[member].states.length, 1);
  if (count <= MOST_STATES) return undefined;
  const name = quote(graph.variables[variable].name);
  return `${what} ${name} spans ${members.length} variables, with more than ${MOST_STATES} joint states`;
}

export function tooWidePiece(graph: FactorGraph, { pieces }: Conditioned): string | undefined {
  for (const { variables } of pieces) {
    const reason = tooWide(graph, 'a factor on', variables[variables.length - 1], variables);
    if (reason) return reason;
  }
  return undefined;
}

export function tooWideBlanket(graph: FactorGraph, model: Conditioned): string | undefined {
  for (const variable of model.sizes.keys()) {
    const members = [...blanketOf(model, variable), variable];
    const reason = tooWide(graph, 'the neighbourhood of', variable, members);
    if (reason) return reason;
  }
  return undefined;
}

export function pieceEntries({ pieces, sizes }: Conditioned): number {
  return pieces.reduce((sum, { variables }) => sum + countStates(variables, sizes), 0);
}

/** The joint states of a variable and its blanket. */
export function neighbourhoodStates(model: Conditioned, variable: number): number {
  return countStates([...blanketOf(model, variable), variable], model.sizes);
}
