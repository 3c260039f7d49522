import type { Sparse } from '../../../../compute/sparse.js';
import { sparseProduct, tf } from '../../../../compute/tensors.js';
import type { Random } from '../../../random.js';
import { type Problem, smoothing, unitRows } from '../../graph.js';
import { dropout, sparseDropout } from '../../layers.js';
import type { Parameter, Workshop } from '../../method.js';

export interface Shape {
  readonly width: number;
  readonly dropout: number;
  readonly head: string;
}

/** The two ends of some arcs, as selections. */
export interface Ends {
  readonly receivers: Sparse;
  readonly senders: Sparse;
}

export interface Networks {
  readonly node: { readonly weights: Parameter[]; logits(random?: Random): tf.Tensor2D };
  readonly edge: { readonly weights: Parameter[]; logits(ends: Ends, random?: Random): tf.Tensor3D };
}

/** Eqs. 7 and 8, on two separate two-layer GCNs. A head's matrix W is its network's second layer. */
export function networksOf({ graph, labels: { classes } }: Problem, shape: Shape, shop: Workshop): Networks {
  const [spread, features] = [smoothing(graph), unitRows(graph.features)];
  const backbone = (name: string, outputs: number): Networks['node'] => {
    const first = shop.weight(`${name}First`, features.columns, shape.width);
    // A matrix for each row of a table, so that a new class leaves the others' weights in their places.
    const seconds = Array.from({ length: outputs }, (_, k) =>
      shop.weight(`${name}Second${k}`, shape.width, classes),
    );
    return {
      weights: [first, ...seconds],
      logits(random) {
        const input = sparseDropout(features, shape.dropout, random);
        const hidden = tf.relu(sparseProduct(spread, sparseProduct(input, first)));
        const second = outputs > 1 ? tf.concat2d(seconds, 1) : seconds[0];
        return sparseProduct(spread, tf.matMul(dropout(hidden, shape.dropout, random), second));
      },
    };
  };
  const linear = shape.head === 'linear';
  const [node, edge] = [backbone('node', 1), backbone('edge', linear ? classes : 1)];
  const biases = linear ? [shop.weight('edgeBias', classes, classes, 0)] : [];
  const logits = ({ receivers, senders }: Ends, random?: Random): tf.Tensor3D => {
    const outputs = edge.logits(random);
    const [to, from] = [sparseProduct(receivers, outputs), sparseProduct(senders, outputs)];
    if (!linear) return tf.mul(tf.expandDims(to, 2), tf.expandDims(from, 1));
    // Eq. 42 averaged with its own reverse, in which the two halves of W appear only as a sum.
    const table = (end: tf.Tensor2D): tf.Tensor => tf.add(tf.reshape(end, [-1, classes, classes]), biases[0]);
    return tf.mul(tf.add(table(to), tf.transpose(table(from), [0, 2, 1])), 0.5);
  };
  return { node, edge: { weights: [...edge.weights, ...biases], logits } };
}
