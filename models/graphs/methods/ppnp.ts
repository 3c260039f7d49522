import { entryRows, type Sparse, sparseOf, unitLengths } from '../../../compute/sparse.js';
import { borrowBackend, sparseProduct, tf } from '../../../compute/tensors.js';
import { InputError } from '../../../records/errors.js';
import type { Random } from '../../random.js';
import { checkWork } from '../certificates/limits.js';
import { robustLoss } from '../certificates/robust-loss.js';
import { degreeThreat } from '../certificates/threat.js';
import type { Problem } from '../graph.js';
import { crossEntropy, dropout, sparseDropout } from '../layers.js';
import type { Method, Model, Parameter, Stage, Workshop } from '../method.js';
import { openWorkshop } from '../workshop.js';

const defaults = {
  /** The chance that a walk follows an edge, and does not stop. */
  alpha: 0.85,
  width: 64,
  dropout: 0.5,
  rate: 0.01,
  decay: 5e-4,
  epochs: 100,
  /** Whether each node's features are scaled to length 1. */
  scale: true,
  /** `ce`, or `rce` or `cem` to go on for `robustEpochs` with that certificate-driven loss. */
  loss: 'ce',
  robustEpochs: 50,
  /** Of the removals that it trains against: see `degreeThreat`. */
  strength: 10,
  /** The worst margin that `cem` asks for. */
  margin: 1,
};
export type PpnpOptions = typeof defaults;

/** The share of the walks that may be cut short. */
export const CUT = { training: 0.01, prediction: 1e-7 };

/**
 * π-PPNP, softmax(Π·f(X)), where f is a two-layer network and Π = (1 − α)(I − αD⁻¹A)⁻¹. As f does not see the
 * graph, its predictions have exact certificates.
 */
export const ppnp: Method<PpnpOptions> = {
  name: 'ppnp',
  defaults,
  check({ alpha, loss }) {
    if (!(alpha > 0 && alpha <= 0.95))
      throw new InputError('The alpha of ppnp must be above 0 and at most 0.95.');
    if (loss !== 'ce' && loss !== 'rce' && loss !== 'cem')
      throw new InputError('The loss of ppnp must be ce, rce or cem.');
  },
  reach: ({ alpha }) => stepsFor(alpha, 0.05),
  build(problem, options, shop) {
    const { alpha, loss, rate, decay } = options;
    const { graph, labels } = problem;
    const { weights, logits } = ownLogits(problem, options, shop);
    const step = walkStep(graph.edges, alpha);
    const spread = (own: tf.Tensor2D, cut: number): tf.Tensor2D => {
      const stopped = tf.mul<tf.Tensor2D>(own, 1 - alpha);
      let sum = own;
      for (let k = stepsFor(alpha, cut); k > 0; k--) sum = tf.add(stopped, sparseProduct(step, sum));
      return sum;
    };
    return {
      *stages(): Iterable<Stage> {
        if (loss !== 'ce') checkWork('training', problem, options.robustEpochs);
        const entropy = crossEntropy(labels.given, labels.classes);
        const clean = (): tf.Scalar => entropy(spread(logits(shop.random), CUT.training));
        const groups = [{ weights, rate, decay }];
        // From a warm start, clean epochs would only undo what robust training won.
        if (loss === 'ce' || !shop.warm)
          yield { groups, epochs: options.epochs, predicts: true, loss: clean };
        if (loss === 'ce') return;

        const threat = degreeThreat(graph.edges, options.strength);
        const robust = robustLoss(threat, labels, {
          loss: loss as 'rce' | 'cem',
          alpha,
          margin: options.margin,
          tolerance: CUT.training,
        });
        let tangent = { slopes: new Float32Array(), offset: 0 };
        yield {
          groups,
          epochs: options.robustEpochs,
          async before() {
            const tensor = tf.tidy(() => logits());
            const own = await tensor.data<'float32'>().finally(() => tensor.dispose());
            const { value, gradient } = robust(own);
            const offset = gradient.reduce((rest, slope, k) => rest - slope * own[k], value);
            tangent = { slopes: Float32Array.from(gradient), offset };
          },
          // The tangent has the robust loss's value and gradient at these weights. It needs the logits that `before`
          // saw, so they have no dropout.
          loss() {
            const own = logits();
            const worst = tf.add<tf.Scalar>(
              tf.sum(tf.mul(own, tf.tensor2d(tangent.slopes, own.shape))),
              tangent.offset,
            );
            return loss === 'cem' ? tf.add(clean(), worst) : worst;
          },
        };
      },
      predict: () => tf.softmax(tf.tidy(() => spread(logits(), CUT.prediction))),
    };
  },
};

/** H = f(X), a row of classes for each node. `readyTensors` must have resolved. */
export function unspreadLogits(model: Model, problem: Problem): Float32Array {
  const giveBack = borrowBackend();
  const shop = openWorkshop(0, model.weights);
  const options = model.options as PpnpOptions;
  try {
    return tf.tidy(() => ownLogits(problem, options, shop).logits().dataSync<'float32'>());
  } finally {
    shop.dispose();
    giveBack();
  }
}

function ownLogits(
  { graph, labels }: Problem,
  options: PpnpOptions,
  shop: Workshop,
): { weights: Parameter[]; logits(random?: Random): tf.Tensor2D } {
  const features = options.scale ? unitLengths(graph.features) : graph.features;
  const first = shop.weight('first', features.columns, options.width);
  const firstBias = shop.weight('firstBias', 1, options.width, 0);
  const second = shop.weight('second', options.width, labels.classes);
  const secondBias = shop.weight('secondBias', 1, labels.classes, 0);
  return {
    weights: [first, firstBias, second, secondBias],
    logits(random) {
      const input = sparseDropout(features, options.dropout, random);
      const hidden = tf.relu(tf.add<tf.Tensor2D>(sparseProduct(input, first), firstBias));
      return tf.add(tf.matMul(dropout(hidden, options.dropout, random), second), secondBias);
    },
  };
}

function stepsFor(alpha: number, cut: number): number {
  return Math.ceil(Math.log(cut) / Math.log(alpha));
}

/** αD⁻¹A. A node without edges gets a loop, so that it keeps its own logits. */
function walkStep(edges: Sparse, alpha: number): Sparse {
  const rows = entryRows(edges);
  const totals = new Float64Array(edges.rows);
  rows.forEach((node, k) => (totals[node] += edges.values[k]));
  const alone = [...totals.keys()].filter((node) => totals[node] === 0);
  const chances = Array.from(rows, (node, k) => (alpha * edges.values[k]) / totals[node]).concat(
    alone.map(() => alpha),
  );
  return sparseOf(edges.rows, edges.rows, [...rows, ...alone], [...edges.indices, ...alone], chances);
}
