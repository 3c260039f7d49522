import { adam } from '../../compute/adam.js';
import { TooLargeError } from '../../compute/float32.js';
import { borrowBackend, gradientsOf, readyTensors, tf } from '../../compute/tensors.js';
import { InputError } from '../../records/errors.js';
import { labelledNodes, type Problem } from './graph.js';
import type { Method, Model, Network, Options, Stage } from './method.js';
import { checkOptions } from './options.js';
import { openWorkshop } from './workshop.js';

/** The share of its epochs that a stage takes from a warm start. */
const WARM_SHARE = 0.15;
const VALIDATE_EVERY = 5;
/** The loss is read this often even if nobody asks, so that a run that has diverged stops early. */
const WATCH_EVERY = 20;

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

/** Numbers left float32's range. No model and no probability is given out with one of them in it. */
export class DivergedError extends Error {
  override readonly name = 'DivergedError';

  constructor(method: string) {
    super(
      `The method ${method} diverged: its numbers are no longer finite. Try a lower rate, or smaller features.`,
    );
  }
}

/** What a device does between epochs. */
interface Upkeep {
  afterEpoch(): void;
  /** Every `WATCH_EVERY` epochs, when the loss has just been read. */
  afterWatch(): void;
}

/** Somewhere to train. Prediction is always on the CPU. */
export interface Trainer {
  train(method: Method, problem: Problem, training?: Training<Options>): Promise<Model>;
  /** Where a model was trained: `cpu`, unless it came from a device by `train`. */
  deviceOf(model: Model): string;
}

/** On the CPU. */
export async function train<Own extends Options>(
  method: Method<Own>,
  problem: Problem,
  training: Training<Own> = {},
): Promise<Model> {
  await readyTensors();
  const giveBack = borrowBackend();
  try {
    return await trainOnBackend(method, problem, training);
  } finally {
    giveBack();
  }
}

export const cpuTrainer: Trainer = { train, deviceOf: () => 'cpu' };

/** On whichever backend is current. */
export async function trainOnBackend<Own extends Options>(
  method: Method<Own>,
  problem: Problem,
  training: Training<Own>,
  upkeep?: Upkeep,
): Promise<Model> {
  const asked = Object.entries(training.options ?? {}).filter(([, value]) => value !== undefined);
  const options = { ...method.defaults, ...training.from?.options, ...Object.fromEntries(asked) };
  checkOptions(method, options);
  await readyTensors();
  const shop = openWorkshop(training.seed ?? 1, training.from?.weights);
  try {
    const network = method.build(problem, options, shop);
    for await (const stage of network.stages()) {
      const epochs = Math.ceil(stage.epochs * (shop.warm ? WARM_SHARE : 1));
      if (!(await descend(stage, epochs, network, training, upkeep))) throw new DivergedError(method.name);
    }
    const weights = await shop.read();
    if (!Object.values(weights).every(({ values }) => allFinite(values)))
      throw new DivergedError(method.name);
    return { method: method.name, options, weights };
  } catch (error) {
    throw explained(error, method.name, problem);
  } finally {
    shop.dispose();
  }
}

/** Probabilities, a row of classes for each node. `readyTensors` must have resolved. */
export function predict(method: Method, model: Model, problem: Problem): Float32Array {
  const giveBack = borrowBackend();
  const shop = openWorkshop(0, model.weights);
  try {
    const found = tf.tidy(() => method.build(problem, model.options, shop).predict().dataSync<'float32'>());
    if (!allFinite(found)) throw new DivergedError(method.name);
    return found;
  } catch (error) {
    throw explained(error, method.name, problem);
  } finally {
    shop.dispose();
    giveBack();
  }
}

function allFinite(values: Float32Array): boolean {
  for (let k = 0; k < values.length; k++) if (!Number.isFinite(values[k])) return false;
  return true;
}

function explained(error: unknown, method: string, { graph }: Problem): unknown {
  if (!(error instanceof TooLargeError)) return error;
  const size = `${graph.size} nodes, ${graph.edges.indices.length / 2} edges and ${graph.features.columns} features`;
  return new InputError(
    `A graph of ${size} is too large for ${method} with these options: ${error.message}.`,
  );
}

/** Whether the loss stayed finite. */
async function descend(
  stage: Stage,
  epochs: number,
  network: Network,
  { validation, onLoss }: Training<Options>,
  upkeep?: Upkeep,
): Promise<boolean> {
  const weights = stage.groups.flatMap((group) => group.weights);
  const optimisers = stage.groups.flatMap((group) => group.weights.map((weight) => adam(weight, group)));
  let best: { right: number; weights: tf.Tensor2D[] } | undefined;
  try {
    for (let epoch = 0; epoch < epochs; epoch++) {
      const progress = epoch / Math.max(1, epochs - 1);
      await stage.before?.(progress);
      const loss = tf.tidy(() => {
        const { value, grads } = gradientsOf(() => stage.loss(progress), weights);
        weights.forEach((weight, k) => optimisers[k].step(grads[weight.name] ?? tf.zerosLike(weight)));
        return value;
      });
      const watched = (epochs - 1 - epoch) % WATCH_EVERY === 0;
      const value = watched || onLoss ? (await loss.data())[0] : 0;
      loss.dispose();
      if (!Number.isFinite(value)) return false;
      onLoss?.(value);
      upkeep?.afterEpoch();
      if (watched) upkeep?.afterWatch();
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
    return true;
  } finally {
    tf.dispose(best?.weights);
    for (const optimiser of optimisers) optimiser.dispose();
  }
}
