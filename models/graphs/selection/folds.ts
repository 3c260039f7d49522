import { type Problem, UNLABELLED } from '../graph.js';
import type { Model, Options } from '../method.js';
import { diffusionLogits, fitDiffusions } from '../methods/diffusion/batch.js';
import { methodNamed } from '../methods/index.js';
import { cpuTrainer, predict, type Trainer } from '../trainer.js';

/** Methods that take many times as long as `gcn`. */
const COSTLY = ['brgcl', 'dog'];
const SMALLEST_CHANCE = 1e-12;

export interface Candidate {
  readonly method: string;
  readonly options?: Options;
}

/** A model of all the labels, and one for each fold that never saw the labels in that fold. */
export interface Models {
  readonly model: Model;
  /** `null` where the fold held every label, which left nothing to learn from. */
  readonly folds: readonly (Model | null)[];
}

export interface Setting extends Problem {
  /** By node, in [0, 1): see `lotsOf`. A negative one is in no fold. */
  readonly lots: Float64Array;
  readonly seed?: number;
  /** An earlier estimate of the share of wrong labels. */
  readonly noise?: number;
  readonly trainer?: Trainer;
}

/** A node's fold follows from its id alone, so it is the same in every part and every version of a graph. */
export function lotsOf(
  { trusted }: Problem['labels'],
  method: string,
  ids?: readonly string[],
): Float64Array {
  // LNP cannot train without a trusted label of each class, so every fold keeps them all.
  const keepsTrusted = method.startsWith('lnp');
  return Float64Array.from(trusted, (sure, node) => {
    if (sure && keepsTrusted) return -1;
    const id = ids?.[node] ?? String(node);
    let hash = 0x2f6b4a1d;
    for (let k = 0; k <= id.length; k++) {
      hash = Math.imul(hash ^ (k < id.length ? id.charCodeAt(k) : 0), 0x85ebca6b);
      hash = Math.imul(hash ^ (hash >>> 15), 0xc2b2ae35);
      hash ^= hash >>> 13;
    }
    return (hash >>> 0) / 2 ** 32;
  });
}

/** Few labels need many folds, as each must leave most of them to learn from. An update makes do with fewer. */
export function foldCount(method: string, { given }: Problem['labels'], update = false): number {
  if (method !== 'diffusion') return COSTLY.includes(method) ? 2 : 3;
  const count = given.reduce((sum, label) => sum + Number(label !== UNLABELLED), 0);
  if (update) return count < 300 ? 4 : 3;
  return count < 300 ? 9 : count < 3000 ? 6 : 3;
}

export function withoutFold({ graph, labels, lots }: Setting, fold: number, folds: number): Problem {
  const hidden = (node: number): boolean => Math.floor(lots[node] * folds) === fold;
  const given = labels.given.map((label, node) => (hidden(node) ? UNLABELLED : label));
  const trusted = labels.trusted.map((sure, node) => (hidden(node) ? 0 : sure));
  return { graph, labels: { ...labels, given, trusted } };
}

export async function trainFold(
  setting: Setting,
  { method, options }: Candidate,
  fold: number,
  from?: Model | null,
): Promise<Model | null> {
  const rest = withoutFold(setting, fold, foldCount(method, setting.labels));
  if (rest.labels.given.every((label) => label === UNLABELLED)) return null;
  const { seed, trainer = cpuTrainer } = setting;
  return trainer.train(methodNamed(method), rest, { options, seed, from: from ?? undefined });
}

/** The models, and their `heldOutLogits`. Each starts from its counterpart in `from`, so no fold learns of its labels. */
export async function crossFit(
  setting: Setting,
  candidate: Candidate,
  from?: Models,
): Promise<Models & { logits: Float32Array }> {
  const { method, options } = candidate;
  const order = [...Array(foldCount(method, setting.labels, from !== undefined)).keys()];
  if (method === 'diffusion') {
    const sets = order.map((fold) => withoutFold(setting, fold, order.length).labels.given);
    const [whole, ...rest] = fitDiffusions(setting, [setting.labels.given, ...sets], options);
    const logits = merged(setting, whole.logits, rest.length, (fold) => rest[fold].logits);
    return { model: whole.model, folds: rest.map(({ model }) => model), logits };
  }
  const { seed, trainer = cpuTrainer } = setting;
  const model = await trainer.train(methodNamed(method), setting, { options, seed, from: from?.model });
  const folds = [];
  for (const fold of order) folds.push(await trainFold(setting, candidate, fold, from?.folds[fold]));
  return { model, folds, logits: heldOutLogits({ model, folds }, setting) };
}

/**
 * A row a node, of which none depends on that node's own label: a labelled node's comes from its fold's model.
 * The fold's labels are hidden here too, as some methods read labels when they predict.
 */
export function heldOutLogits({ model, folds }: Models, setting: Setting): Float32Array {
  if (model.method === 'diffusion') {
    const [whole, ...rest] = diffusionLogits([model, ...folds.filter((fold) => fold !== null)], setting);
    return merged(setting, whole, rest.length, (fold) => rest[fold]);
  }
  return merged(setting, logitsOf(model, setting), folds.length, (fold) =>
    logitsOf(folds[fold], withoutFold(setting, fold, folds.length)),
  );
}

export function logitsOf(model: Model | null, problem: Problem): Float32Array {
  if (!model) return new Float32Array(problem.graph.size * problem.labels.classes);
  const chances = predict(methodNamed(model.method), model, problem);
  if (chances.some(Number.isNaN))
    throw new RangeError(`Training diverged: ${model.method} gives no probabilities.`);
  return chances.map((chance) => Math.log(Math.max(chance, SMALLEST_CHANCE)));
}

function merged(
  { labels: { classes, given }, lots }: Setting,
  whole: Float32Array,
  folds: number,
  ofFold: (fold: number) => Float32Array,
): Float32Array {
  const known: Float32Array[] = [];
  given.forEach((label, node) => {
    if (label === UNLABELLED || lots[node] < 0) return;
    const fold = Math.floor(lots[node] * folds);
    known[fold] ??= ofFold(fold);
    whole.set(known[fold].subarray(node * classes, (node + 1) * classes), node * classes);
  });
  return whole;
}
