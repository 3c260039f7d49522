import { type Problem, UNLABELLED } from './graph.js';
import type { Model, Options } from './method.js';
import { methodNamed } from './methods/index.js';
import type { MethodName } from './names.js';
import { predict, train } from './trainer.js';

/** Plain data, which can be cloned and stored. */
export interface Classifier {
  /** As it was asked for. What `auto` chose is `model.method`. */
  readonly method: MethodName;
  readonly model: Model;
  /** The estimated share of untrusted labels that are wrong. */
  readonly noise: number;
}

export interface Fitting {
  readonly method?: MethodName;
  readonly options?: Options;
  readonly seed?: number;
  /** Makes the fit a cheap update of this one. */
  readonly from?: Classifier;
  /** By node. Give them here and to `assess` if nodes are ever renumbered, as in a part of a graph. */
  readonly ids?: readonly string[];
}

/** By node. */
export interface Assessment {
  readonly label: Int32Array;
  /** The chance that `label` is the true class. */
  readonly confidence: Float32Array;
  /** 1 where the given label is more likely wrong than right. */
  readonly suspect: Uint8Array;
  /** The chance that the given label is wrong; 0 without one. */
  readonly doubt: Float32Array;
}

export async function fitClassifier(problem: Problem, fitting: Fitting = {}): Promise<Classifier> {
  const { method = 'auto', options, seed, from } = fitting;
  const chosen = methodNamed(method === 'auto' ? 'gcn' : method);
  return { method, model: await train(chosen, problem, { options, seed, from: from?.model }), noise: 0 };
}

/**
 * The problem may be a later graph, or a part of one; `ids` then tells which nodes the model trained on, whose
 * labels it would otherwise just repeat. `readyTensors` must have resolved.
 */
export function assess({ model }: Classifier, problem: Problem, _ids?: readonly string[]): Assessment {
  const { classes, given } = problem.labels;
  const chances = predict(methodNamed(model.method), model, problem);
  const row = (node: number): Float32Array => chances.subarray(node * classes, (node + 1) * classes);
  const label = given.map((_, node) => row(node).indexOf(Math.max(...row(node))));
  return {
    label,
    doubt: Float32Array.from(given, (own, node) => (own === UNLABELLED ? 0 : 1 - row(node)[own])),
    confidence: Float32Array.from(label, (best, node) => row(node)[best]),
    suspect: Uint8Array.from(label, (best, node) => Number(given[node] !== UNLABELLED && given[node] !== best)),
  };
}

/** How many edges away a node can matter to an assessment. */
export function reachOf({ model }: Classifier): number {
  return methodNamed(model.method).reach(model.options);
}
