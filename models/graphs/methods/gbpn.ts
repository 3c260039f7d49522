import { selection } from '../../../compute/sparse.js';
import { sparseProduct, tf } from '../../../compute/tensors.js';
import { InputError } from '../../../records/errors.js';
import type { Random } from '../../random.js';
import { type Graph, labelledNodes, type Problem, unitRows } from '../graph.js';
import { dropout, sparseDropout } from '../layers.js';
import { arcsOf, evidence, passMessages, sharedCoupling } from '../messages.js';
import type { Method, Network, Parameter, Workshop } from '../method.js';

/** Arcs × classes × rounds. The gradient keeps several copies of each, and WebAssembly's memory is small. */
const MOST_MESSAGES = 2 ** 25;

const defaults = {
  width: 64,
  hiddenLayers: 1,
  dropout: 0.6,
  /** Whether each node's features are divided by their sum. */
  unitRows: true,
  /** T. */
  rounds: 5,
  /** How degree^−½ enters the loss: as a `temperature` of the belief (§2.4), as a `weight` (§3.1), or `none`. */
  scaling: 'temperature',
  /** The chance that a label which is not trusted is wrong. Above 0, it is our extension of the paper. */
  noise: 0,
  rate: 0.02,
  couplingRate: 0.05,
  decay: 2.5e-4,
  epochs: 100,
};
type Own = typeof defaults;

/**
 * Jia, Baykal, Potluru and Benson's graph belief propagation network. A perceptron gives each node's
 * potential, all edges share one learned coupling H, and the known labels are clamped. H may as well say that
 * neighbours differ as that they agree.
 */
export const gbpn: Method<Own> = {
  name: 'gbpn',
  defaults,
  check({ scaling, noise }) {
    if (!['temperature', 'weight', 'none'].includes(scaling))
      throw new InputError("GBPN's scaling must be temperature, weight or none.");
    if (!(noise >= 0 && noise < 1)) throw new InputError("GBPN's noise must be at least 0 and below 1.");
  },
  reach: ({ rounds }) => rounds,
  build: (problem, options, shop) => network(problem, options, shop, true),
};

/** GBPN-I, which clamps nothing, so its predictions depend on features and edges alone. */
export const inductiveGbpn: Method<Own> = {
  ...gbpn,
  name: 'gbpn-i',
  build: (problem, options, shop) => network(problem, options, shop, false),
};

function network({ graph, labels }: Problem, options: Own, shop: Workshop, clamps: boolean): Network {
  const { rounds, scaling, noise } = options;
  const arcs = arcsOf(graph.edges);
  const labelled = labelledNodes(labels.given);
  const own = perceptron(graph, labels.classes, options, shop);
  const coupling = shop.weight('coupling', labels.classes, labels.classes, 0);
  const { starts } = graph.edges;
  const scales = new Float32Array(graph.size).map((_, i) => Math.max(1, starts[i + 1] - starts[i]) ** -0.5);

  /** Each node's belief, unnormalised, without the clamp on the node itself. */
  const beliefs = (clamped: Int32Array, random?: Random): tf.Tensor2D => {
    const logits = own.logits(random);
    const send = sharedCoupling(tf.mul(tf.add(coupling, tf.transpose(coupling)), 0.5));
    const potentials = tf.add<tf.Tensor2D>(logits, evidence(labels, clamped, noise));
    const belief = tf.add<tf.Tensor2D>(logits, passMessages(arcs, potentials, send, { rounds }).heard);
    return scaling === 'temperature' ? tf.mul(belief, tf.tensor2d(scales, [graph.size, 1])) : belief;
  };

  let [clamped, scored] = [new Int32Array(0), labelled];
  const loss = (): tf.Scalar => {
    const picked = selection(scored, graph.size);
    const belief = tf.logSoftmax(sparseProduct(picked, beliefs(clamped, shop.random)));
    const likelihoods = tf.logSumExp(
      tf.add(belief, sparseProduct(picked, evidence(labels, scored, noise))),
      1,
    );
    const shares = Float32Array.from(scored, (i) => -(scaling === 'weight' ? scales[i] : 1) / scored.length);
    return tf.sum(tf.mul(likelihoods, shares));
  };

  return {
    *stages() {
      const messages = arcs.count * labels.classes * rounds;
      if (messages > MOST_MESSAGES)
        throw new InputError(
          `GBPN would keep ${messages} message values, and its limit is ${MOST_MESSAGES}. Choose another method.`,
        );
      const { rate, couplingRate, decay, epochs } = options;
      const groups = [
        { weights: own.weights, rate, decay, decoupled: true },
        { weights: [coupling], rate: couplingRate },
      ];
      const halve = (): void => {
        const [order, half] = [labelled.slice(), labelled.length >> 1];
        for (let k = 0; k < half; k++) {
          const other = Math.floor(shop.random.uniform(k, order.length));
          [order[k], order[other]] = [order[other], order[k]];
        }
        [clamped, scored] = [order.subarray(0, half), order.subarray(half)];
      };
      yield { groups, epochs, predicts: true, before: clamps ? halve : undefined, loss };
    },
    predict() {
      const known = clamps ? labelled : new Int32Array(0);
      // Only a trusted label is echoed. Any other must be able to look wrong.
      const trusted = known.filter((node) => labels.trusted[node]);
      return tf.softmax(tf.add<tf.Tensor2D>(beliefs(known), evidence(labels, trusted)));
    },
  };
}

function perceptron(
  graph: Graph,
  classes: number,
  options: Own,
  shop: Workshop,
): { weights: Parameter[]; logits(random?: Random): tf.Tensor2D } {
  // With a column for each node it would learn the labels by heart, and leave the coupling nothing to explain.
  if (graph.bare) {
    const prior = shop.weight('prior', 1, classes, 0);
    return { weights: [prior], logits: () => tf.add(tf.zeros([graph.size, classes]), prior) };
  }
  const features = options.unitRows ? unitRows(graph.features) : graph.features;
  const widths = [features.columns, ...Array<number>(options.hiddenLayers).fill(options.width), classes];
  const layers = widths.slice(1).map((width, k) => ({
    matrix: shop.weight(`layer${k}`, widths[k], width),
    bias: shop.weight(`bias${k}`, 1, width, 0),
  }));
  const [first, ...rest] = layers;
  return {
    weights: layers.flatMap(({ matrix, bias }) => [matrix, bias]),
    logits: (random) =>
      rest.reduce<tf.Tensor2D>(
        (input, { matrix, bias }) =>
          tf.add(tf.matMul(dropout(tf.relu(input), options.dropout, random), matrix), bias),
        tf.add(sparseProduct(sparseDropout(features, options.dropout, random), first.matrix), first.bias),
      ),
  };
}
