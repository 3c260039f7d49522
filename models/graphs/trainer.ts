import { readyTensors, tf } from '../../compute/tensors.js';
import { labelledNodes, type Problem } from './graph.js';
import type { Method, Model, Network, Options, Stage } from './method.js';
import { openWorkshop } from './workshop.js';

/** The share of its epochs that a stage takes from a warm start. */
const WARM_SHARE = 0.15;
const VALIDATE_EVERY = 5;

export interface Training<Own extends Options> {
  readonly options?: Partial<Own>;
  readonly seed?: number;
  /** Training starts from its weights. */
  readonly from?: Model;
  /** Labels by node, which the method does not see. The epoch that agrees best with them is kept. */
  readonly validation?: Int32Array;
  /** Asking for the loss costs a read from the device in each epoch. */
  onLoss?(loss: number): void;
}

export async function train<Own extends Options>(
  method: Method<Own>,
  problem: Problem,
  training: Training<Own> = {},
): Promise<Model> {
  await readyTensors();
  const options = { ...method.defaults, ...training.from?.options, ...training.options };
  const shop = openWorkshop(training.seed ?? 1, training.from?.weights);
  try {
    const network = method.build(problem, options, shop);
    for await (const stage of network.stages())
      await descend(stage, Math.ceil(stage.epochs * (shop.warm ? WARM_SHARE : 1)), network, training);
    return { method: method.name, options, weights: await shop.read() };
  } finally {
    shop.dispose();
  }
}

/** Probabilities, a row of classes for each node. `readyTensors` must have resolved. */
export function predict(method: Method, model: Model, problem: Problem): Float32Array {
  const shop = openWorkshop(0, model.weights);
  try {
    return tf.tidy(() => method.build(problem, model.options, shop).predict().dataSync<'float32'>());
  } finally {
    shop.dispose();
  }
}

async function descend(
  stage: Stage,
  epochs: number,
  network: Network,
  { validation, onLoss }: Training<Options>,
): Promise<void> {
  const weights = stage.groups.flatMap((group) => group.weights);
  const optimisers = stage.groups.map(({ rate }) => tf.train.adam(rate, 0.9, 0.999, 1e-8));
  let best: { right: number; weights: tf.Tensor2D[] } | undefined;
  try {
    for (let epoch = 0; epoch < epochs; epoch++) {
      const progress = epoch / Math.max(1, epochs - 1);
      await stage.before?.(progress);
      const loss = tf.tidy(() => {
        const { value, grads } = tf.variableGrads(() => stage.loss(progress), weights);
        stage.groups.forEach(({ weights, rate, decay = 0, decoupled }, k) => {
          const gradients = weights.map((weight) => {
            const gradient = grads[weight.name] ?? tf.zerosLike(weight);
            if (decoupled) weight.assign(tf.mul(weight, 1 - rate * decay));
            const tensor = decay && !decoupled ? tf.add(gradient, tf.mul(weight, decay)) : gradient;
            return { name: weight.name, tensor };
          });
          optimisers[k].applyGradients(gradients);
        });
        return value;
      });
      onLoss?.((await loss.data())[0]);
      loss.dispose();
      if (validation && stage.predicts && (epochs - 1 - epoch) % VALIDATE_EVERY === 0) {
        const chosen = tf.tidy(() => tf.argMax(network.predict(), 1));
        const classes = await chosen.data();
        chosen.dispose();
        const right = labelledNodes(validation).filter((node) => classes[node] === validation[node]).length;
        if (best && right < best.right) continue;
        tf.dispose(best?.weights);
        best = { right, weights: weights.map((weight) => tf.clone(weight)) };
      }
    }
    best?.weights.forEach((values, k) => weights[k].assign(values));
  } finally {
    tf.dispose(best?.weights);
    for (const optimiser of optimisers) optimiser.dispose();
  }
}
