// A factor graph as sparse matrices of ones. Tensors have a row for each state, message entry or table cell, and
// a column for each example.
import { selection, type Sparse, sparseOf, transposed } from '../../../compute/sparse.js';
import { InputError } from '../../../records/errors.js';
import type { FactorGraph, Findings } from '../../../records/factors.js';
import { jointSize, tableOf } from '../builders.js';

/** The most rows that any tensor may have. */
const MAX_TERMS = 2 ** 22;
/** The most numbers that the sweeps may keep for a gradient, counted as terms × sweeps × examples. */
export const MAX_TAPE = 2 ** 26;
/** A table's entry counts as at least e^−50 of its largest, so that no message is zero in float32. */
const TABLE_FLOOR = -50;
/** The logarithm that stands for a state which a finding rules out. */
export const FINDING_FLOOR = -1e4;

/** Rows in consecutive runs, such as the states of each variable. */
export interface Groups {
  readonly starts: Int32Array;
  /** Repeats a group's value in each of its rows. */
  readonly spread: Sparse;
  /** Adds up each group. */
  readonly sum: Sparse;
}

/** An edge joins a factor to one of its variables. Edges are in the order of factors, then of their variables. */
export interface Wiring {
  /** By variable. */
  readonly states: Groups;
  /** By factor. */
  readonly cells: Groups;
  /** By edge: the states of its variable. */
  readonly slots: Groups;
  /** By edge: the joint states of its factor's other variables. */
  readonly contexts: Groups;
  readonly stateToSlot: Sparse;
  readonly slotsToState: Sparse;
  readonly slotsToContext: Sparse;
  readonly slotsToCell: Sparse;
  /** A term is an edge with one cell of its factor. */
  readonly contextToTerm: Sparse;
  readonly cellToTerm: Sparse;
  readonly termsToSlot: Sparse;
  /** Takes each message's first entry from all of its entries. */
  readonly rebase: Sparse;
}

function groupsOf(lengths: readonly number[]): Groups {
  const starts = new Int32Array(lengths.length + 1);
  lengths.forEach((length, g) => (starts[g + 1] = starts[g] + length));
  const owners = new Int32Array(starts[lengths.length]);
  for (let g = 0; g < lengths.length; g++) owners.fill(g, starts[g], starts[g + 1]);
  const spread = selection(owners, lengths.length);
  return { starts, spread, sum: transposed(spread) };
}

/** Refuses a graph that is too large to unroll for so many sweeps of so many examples at once, or gives that count. */
export function checkSize(graph: FactorGraph, sweeps: number, examples: number): number {
  if (!graph.factors.some(({ variables }) => variables.length > 0))
    throw new InputError('the graph has no factor to learn from');
  let terms = graph.variables.reduce((sum, { states }) => sum + states.length, 0);
  for (const [f, { variables }] of graph.factors.entries()) {
    terms += variables.length * jointSize(graph, variables);
    if (terms > MAX_TERMS)
      throw new InputError(
        `factor ${f} takes the graph past the ${MAX_TERMS} terms that can be unrolled, where a factor has its variables × its joint states`,
      );
  }
  if (terms * sweeps * examples > MAX_TAPE)
    throw new InputError(
      `${terms} terms × ${sweeps} sweeps × ${examples} examples at once is more than the limit of ${MAX_TAPE}. Use fewer sweeps or examples`,
    );
  return terms * sweeps * examples;
}

export function wire(graph: FactorGraph): Wiring {
  const sizes = graph.variables.map(({ states }) => states.length);
  const scopes = graph.factors.map(({ variables }) => variables);
  const counts = scopes.map((scope) => jointSize(graph, scope));
  const [states, cells] = [groupsOf(sizes), groupsOf(counts)];
  const slots = groupsOf(scopes.flat().map((v) => sizes[v]));
  const contexts = groupsOf(scopes.flatMap((scope, f) => scope.map((v) => counts[f] / sizes[v])));
  const [termSlots, termCells, termContexts, heard, said] = Array.from({ length: 5 }, (): number[] => []);
  let first = 0;
  for (const [f, scope] of scopes.entries()) {
    const strides = scope.map((_, k) => jointSize(graph, scope.slice(k + 1)));
    for (let cell = 0; cell < counts[f]; cell++) {
      const at = scope.map((v, k) => Math.floor(cell / strides[k]) % sizes[v]);
      for (const [k, v] of scope.entries()) {
        const without = Math.floor(cell / strides[k] / sizes[v]) * strides[k] + (cell % strides[k]);
        const context = contexts.starts[first + k] + without;
        termSlots.push(slots.starts[first + k] + at[k]);
        termCells.push(cells.starts[f] + cell);
        termContexts.push(context);
        for (let j = 0; at[k] === 0 && j < scope.length; j++) {
          if (j === k) continue;
          heard.push(context);
          said.push(slots.starts[first + j] + at[j]);
        }
      }
    }
    first += scope.length;
  }
  const [slotCount, cellCount, contextCount] = [slots, cells, contexts].map(({ spread }) => spread.rows);
  const slotStates = scopes
    .flat()
    .flatMap((v) => graph.variables[v].states.map((_, x) => states.starts[v] + x));
  const stateToSlot = selection(slotStates, states.spread.rows);
  const firsts = slots.spread.indices.map((edge) => slots.starts[edge]);
  const later = [...firsts.keys()].filter((slot) => slot > firsts[slot]);
  return {
    ...{ states, cells, slots, contexts, stateToSlot },
    slotsToState: transposed(stateToSlot),
    slotsToContext: sparseOf(contextCount, slotCount, heard, said),
    slotsToCell: sparseOf(cellCount, slotCount, termCells, termSlots),
    contextToTerm: selection(termContexts, contextCount),
    cellToTerm: selection(termCells, cellCount),
    termsToSlot: transposed(selection(termSlots, slotCount)),
    rebase: sparseOf(
      slotCount,
      slotCount,
      later.flatMap((slot) => [slot, slot]),
      later.flatMap((slot) => [slot, firsts[slot]]),
      later.flatMap(() => [1, -1]),
    ),
  };
}

/** Each cell's logarithm less the largest of its table, and the sum of those largest, which belongs to ln Z. */
export function logTables(graph: FactorGraph): { readonly logs: number[]; readonly offset: number } {
  let offset = 0;
  const logs = graph.factors.flatMap((factor, f) => {
    const table = Array.from(tableOf(factor, graph).values, Math.log);
    const peak = table.reduce((a, b) => Math.max(a, b));
    if (!Number.isFinite(peak))
      throw new InputError(`factor ${f} needs a positive weight, and only finite ones`);
    offset += peak;
    return table.map((log) => Math.max(log - peak, TABLE_FLOOR));
  });
  return { logs, offset };
}

/** A column of log-likelihoods by state, with zeros where nothing was found. */
export function logFindings({ states }: Wiring, findings: Findings): Float32Array {
  const logs = new Float32Array(states.spread.rows);
  for (const [v, likelihood] of findings)
    likelihood.forEach(
      (chance, x) => (logs[states.starts[v] + x] = Math.max(Math.log(chance), FINDING_FLOOR)),
    );
  return logs;
}
