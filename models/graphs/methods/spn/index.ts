import { selection } from '../../../../compute/sparse.js';
import { tf } from '../../../../compute/tensors.js';
import { InputError } from '../../../../records/errors.js';
import { type Labels, labelledNodes, UNLABELLED } from '../../graph.js';
import { crossEntropy } from '../../layers.js';
import { type Arcs, arcsOf, evidence } from '../../messages.js';
import type { Method, Stage } from '../../method.js';
import { type Field, likelihoodSlope, marginalsOf, potentialsOf } from './field.js';
import { type Ends, networksOf } from './networks.js';

/** Arcs × classes². Inference holds several such tables at once. */
const MOST_POTENTIALS = 2 ** 25;

const defaults = {
  width: 16,
  dropout: 0,
  /** `bilinear` (Eq. 43) or `linear` (Eq. 42). */
  head: 'bilinear',
  nodeRate: 0.01,
  edgeRate: 0.01,
  decay: 0,
  epochs: 200,
  /** Divides the edge network's logits in the field. The authors' code multiplies by γ, so it is 1/γ. */
  temperature: 5,
  /** Whose marginals divide τ_st: those of the `nodes` (Eq. 5), or of the `edges` (the authors' code). */
  divisor: 'edges',
  /** `max` or `sum`. */
  product: 'max',
  rounds: 10,
  damping: 0.5,
  /** Epochs of Eq. 11 after the proxy problem. */
  refinements: 0,
  refinementRate: 1e-5,
  /** With fewer edges between two labelled nodes, the node network predicts alone. */
  leastEdges: 200,
};

/**
 * Qu, Cai and Tang's structured proxy network. One GCN learns the classes of nodes, and another the pairs of
 * classes on edges. Together they define a random field, on which belief propagation predicts.
 */
export const spn: Method<typeof defaults> = {
  name: 'spn',
  defaults,
  check({ head, product, divisor, damping }) {
    if (head !== 'bilinear' && head !== 'linear')
      throw new InputError("SPN's head must be bilinear or linear.");
    if (product !== 'max' && product !== 'sum') throw new InputError("SPN's product must be max or sum.");
    if (divisor !== 'nodes' && divisor !== 'edges')
      throw new InputError("SPN's divisor must be nodes or edges.");
    if (!(damping >= 0 && damping < 1)) throw new InputError("SPN's damping must be at least 0 and below 1.");
  },
  reach: ({ rounds }) => 2 + rounds,
  build(problem, options, shop) {
    const { temperature, rounds, damping, decay, epochs } = options;
    const { product, divisor } = options as { product: 'max' | 'sum'; divisor: 'nodes' | 'edges' };
    const { graph, labels } = problem;
    const arcs = arcsOf(graph.edges);
    const { node, edge } = networksOf(problem, options, shop);
    // 1 if the edge network takes part. The model holds it, as a later graph has other labels.
    const stored = shop.weight('coupled', 1, 1, 0);
    let coupled: boolean | undefined;

    const potentials = (): Field => {
      checkSize(arcs, labels);
      return potentialsOf(arcs, { nodes: node.logits(), tables: edge.logits(arcs) }, temperature, divisor);
    };

    function* refinement(): Iterable<Stage> {
      const labelled = labelledNodes(labels.given);
      let slope: tf.Tensor[] = [];
      try {
        yield {
          groups: [{ weights: [...node.weights, ...edge.weights], rate: options.refinementRate }],
          epochs: options.refinements,
          predicts: true,
          before() {
            tf.dispose(slope);
            slope = tf.tidy(() => {
              const { nodes, tables } = likelihoodSlope(
                arcs,
                potentials(),
                evidence(labels, labelled),
                options,
              );
              return [nodes, tables];
            });
          },
          loss() {
            const { nodes, tables } = potentials();
            const score = tf.add(tf.sum(tf.mul(nodes, slope[0])), tf.sum(tf.mul(tables, slope[1])));
            return tf.mul(score, -1 / labelled.length);
          },
        };
      } finally {
        tf.dispose(slope);
      }
    }

    return {
      *stages() {
        const { ends, pairs } = labelledEdges(arcs, labels);
        const enough = pairs.length >= Math.max(1, options.leastEdges);
        if (enough) checkSize(arcs, labels);
        coupled = false;
        const nodeLoss = crossEntropy(labels.given, labels.classes);
        yield {
          groups: [{ weights: node.weights, rate: options.nodeRate, decay }],
          epochs,
          predicts: true,
          loss: () => nodeLoss(node.logits(shop.random)),
        };
        coupled = enough;
        tf.tidy(() => stored.assign(tf.fill([1, 1], Number(coupled))));
        // It learns even while it is left out, to be ready for the warm start that brings it in.
        if (pairs.length === 0) return;
        const edgeLoss = crossEntropy(pairs, labels.classes ** 2);
        yield {
          groups: [{ weights: edge.weights, rate: options.edgeRate, decay }],
          epochs,
          predicts: coupled,
          loss: () => edgeLoss(tf.reshape(edge.logits(ends, shop.random), [pairs.length, -1])),
        };
        if (coupled && options.refinements > 0) yield* refinement();
      },
      predict() {
        coupled ??= stored.dataSync()[0] === 1;
        if (!coupled || arcs.count === 0) return tf.softmax(node.logits());
        return marginalsOf(arcs, potentials(), { product, rounds, damping }).nodes;
      },
    };
  },
};

function checkSize({ count }: Arcs, { classes }: Labels): void {
  const size = count * classes ** 2;
  if (size > MOST_POTENTIALS)
    throw new InputError(
      `SPN would keep ${size} edge potentials, and its limit is ${MOST_POTENTIALS}. Choose another method.`,
    );
}

/** Each edge between two labelled nodes, once, with the place of its pair of labels in a flattened table. */
function labelledEdges(arcs: Arcs, { given, classes }: Labels): { ends: Ends; pairs: Int32Array } {
  const [to, from] = [arcs.receivers.indices, arcs.senders.indices];
  const kept = arcs.inbox.indices.filter(
    (arc) => to[arc] < from[arc] && given[to[arc]] !== UNLABELLED && given[from[arc]] !== UNLABELLED,
  );
  const [receivers, senders] = [to, from].map((end) => kept.map((arc) => end[arc]));
  return {
    ends: { receivers: selection(receivers, given.length), senders: selection(senders, given.length) },
    pairs: receivers.map((node, k) => given[node] * classes + given[senders[k]]),
  };
}
