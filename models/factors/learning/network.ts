// The layers of a belief propagation neural network (Kuck and others), round the unrolled sweeps.
import { selection, sparseOf, transposed } from '../../../compute/sparse.js';
import { sparseProduct, tf } from '../../../compute/tensors.js';
import type { Random } from '../../random.js';
import { pick } from './trainer.js';
import { betheLogZ, betheTerms, type Hooks, type Matrix, unroll, type Unrolling } from './unrolled.js';
import type { Groups } from './wiring.js';

export interface Architecture {
  readonly layers: number;
  readonly hidden: number;
  readonly tied: boolean;
  /** α0. */
  readonly keepOld: number;
  /** α1 and α2: the share of a message that passes round each perceptron. */
  readonly residual: number;
  readonly readout: 'bethe' | 'learned';
  /** The lengths of message and context for which there are perceptrons. */
  readonly lengths: readonly number[];
  /** The learned readout's places for the cells of a table. */
  readonly widest: number;
}

/** One hidden layer of ReLUs, whose weights start at `at`: hidden × inputs, hidden, outputs × hidden, outputs. */
interface Perceptron {
  readonly at: number;
  readonly inputs: number;
  readonly hidden: number;
  readonly outputs: number;
}

interface Plan {
  /** By layer, then by hook, then as `lengths`. */
  readonly layers: Perceptron[][][];
  readonly readout?: Perceptron;
  readonly size: number;
}

export function planOf({ layers, hidden, tied, readout, lengths, widest }: Architecture): Plan {
  let size = 0;
  const add = (inputs: number, outputs: number): Perceptron => {
    const at = size;
    size += hidden * (inputs + 1) + outputs * (hidden + 1);
    return { at, inputs, hidden, outputs };
  };
  return {
    layers: Array.from({ length: tied ? 1 : layers }, () => [0, 1].map(() => lengths.map((n) => add(n, n)))),
    readout: readout === 'learned' ? add(3 * widest * layers, 1) : undefined,
    size,
  };
}

/** Every output starts at zero, so that the network starts as damped BP. */
export function startingWeights(architecture: Architecture, random: Random): Float64Array {
  const { layers, readout, size } = planOf(architecture);
  const weights = new Float64Array(size);
  for (const { at, inputs, hidden } of [...layers.flat(2), ...(readout ? [readout] : [])])
    for (let k = 0; k < hidden * inputs; k++) weights[at + k] = random.normal(0, Math.sqrt(2 / inputs));
  return weights;
}

function perceive(weights: Matrix, { at, inputs, hidden, outputs }: Perceptron, x: Matrix): Matrix {
  const next = (rows: number, columns: number): Matrix => {
    const places = Array.from({ length: rows * columns }, () => at++);
    return tf.reshape(pick(weights, places), [rows, columns]);
  };
  const inner = tf.relu(tf.add(tf.matMul(next(hidden, inputs), x), next(hidden, 1)));
  return tf.add(tf.matMul(next(outputs, hidden), inner), next(outputs, 1));
}

/** LNE(h) = ln MLP(exp h) for each group, where MLP(p) = p·exp(perceptron(p)) is positive whatever its weights. */
function lneOver({ starts, spread }: Groups, { lengths, residual }: Architecture) {
  const kinds = lengths.flatMap((length, kind) => {
    const firsts = [...starts.filter((start, g) => starts[g + 1] - start === length)];
    const rows = Array.from({ length }, (_, x) => firsts.map((first) => first + x)).flat();
    const gather = selection(rows, spread.rows);
    const scatter = { ...transposed(gather), values: new Float32Array(rows.length).fill(1 - residual) };
    return rows.length > 0 ? { kind, length, gather, scatter } : [];
  });
  return (weights: Matrix, perceptrons: readonly Perceptron[], logs: Matrix): Matrix =>
    kinds.reduce((sum, { kind, length, gather, scatter }) => {
      const chances = tf.reshape<tf.Rank.R2>(tf.exp(sparseProduct(gather, logs)), [length, -1]);
      const change = perceive(weights, perceptrons[kind], chances);
      return tf.add(sum, sparseProduct(scatter, tf.reshape(change, [gather.rows, -1])));
    }, logs);
}

/** Adds up the groups, and keeps apart the places within a group. */
function byPlace(terms: Matrix, { starts, spread }: Groups, widest: number): Matrix {
  const places = spread.indices.map((g, row) => row - starts[g]);
  return sparseProduct(sparseOf(widest, spread.rows, places, [...places.keys()]), terms);
}

/** One row of estimates of ln Z. */
export function networkLogZ(architecture: Architecture, weights: Matrix, problem: Unrolling): Matrix {
  const { layers, tied, keepOld, widest } = architecture;
  const { slots, contexts, cells, states } = problem.wiring;
  const plan = planOf(architecture);
  const [first, second] = [lneOver(slots, architecture), lneOver(contexts, architecture)];
  const hooks = Array.from({ length: layers }, (_, layer): Hooks => {
    const [incoming, joined] = plan.layers[tied ? 0 : layer];
    return { incoming: (x) => first(weights, incoming, x), joined: (x) => second(weights, joined, x) };
  });
  const history = unroll({ ...problem, keepOld, hooks }, layers);
  const bethe = betheLogZ(problem, history[layers - 1]);
  if (!plan.readout) return bethe;
  const features = history.flatMap((messages) =>
    betheTerms(problem, messages).map((terms, k) => byPlace(terms, k < 2 ? cells : states, widest)),
  );
  // The perceptron works on terms per variable, so that its inputs do not grow with the graph.
  const count = states.spread.columns;
  return tf.add(bethe, tf.mul(perceive(weights, plan.readout, tf.div(tf.concat(features), count)), count));
}
