import type { FactorGraph } from '../../records/factors.js';

/**
 * A graph's incidence as flat arrays. An edge joins a factor to one of its variables. Edges are numbered factor
 * by factor, so the k-th variable of factor f is on edge `factorStart[f] + k`. Each `…Start` array ends with the total.
 */
export interface Layout {
  readonly graph: FactorGraph;
  /** How many states each variable has. */
  readonly states: Int32Array;
  /** Where each variable starts in a buffer with a number for each state of each variable. */
  readonly stateStart: Int32Array;
  /** Each factor's first edge. */
  readonly factorStart: Int32Array;
  readonly edgeVariable: Int32Array;
  readonly edgeFactor: Int32Array;
  /** Where each edge starts in a buffer with a number for each state of each edge's variable. */
  readonly messageStart: Int32Array;
  /** Variable v's edges are `variableEdges[variableStart[v]]` up to before `variableStart[v + 1]`. */
  readonly variableStart: Int32Array;
  readonly variableEdges: Int32Array;
  /** The most numbers that the messages of one factor take, or the states of one variable. */
  readonly widest: number;
}

function startsOf(sizes: ArrayLike<number>): Int32Array {
  const starts = new Int32Array(sizes.length + 1);
  for (let i = 0; i < sizes.length; i++) starts[i + 1] = starts[i] + sizes[i];
  return starts;
}

/** The graph must be valid. */
export function layOut(graph: FactorGraph): Layout {
  const states = new Int32Array(graph.variables.map((variable) => variable.states.length));
  const factorStart = startsOf(graph.factors.map((factor) => factor.variables.length));
  const edges = factorStart[graph.factors.length];
  const edgeVariable = new Int32Array(edges);
  const edgeFactor = new Int32Array(edges);
  const degrees = new Int32Array(states.length);
  let widest = states.reduce((most, count) => Math.max(most, count), 0);
  graph.factors.forEach(({ variables }, f) => {
    let width = 0;
    for (let k = 0; k < variables.length; k++) {
      edgeVariable[factorStart[f] + k] = variables[k];
      edgeFactor[factorStart[f] + k] = f;
      degrees[variables[k]]++;
      width += states[variables[k]];
    }
    widest = Math.max(widest, width);
  });
  const variableStart = startsOf(degrees);
  const variableEdges = new Int32Array(edges);
  const next = variableStart.slice();
  for (let e = 0; e < edges; e++) variableEdges[next[edgeVariable[e]]++] = e;
  return {
    graph,
    states,
    stateStart: startsOf(states),
    factorStart,
    edgeVariable,
    edgeFactor,
    messageStart: startsOf(edgeVariable.map((v) => states[v])),
    variableStart,
    variableEdges,
    widest,
  };
}
