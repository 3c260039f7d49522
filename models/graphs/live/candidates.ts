import { fitClassifier } from '../classifier.js';
import { type Problem, UNLABELLED } from '../graph.js';
import type { Model } from '../method.js';
import { methodNamed } from '../methods/index.js';
import { predict, type Trainer } from '../trainer.js';
import type { Job, Trained } from './versions.js';

export interface Candidate extends Pick<Trained, 'classifier' | 'twin'> {
  /** The twin's class for each node; or UNLABELLED, if there is no twin. */
  readonly predicted: Int32Array;
}

/**
 * A classifier of all the labels, and its twin: one model of the same method and settings, without those held out.
 * Each starts from its own counterpart in `from`, so no twin ever learns of a held-out label.
 */
export async function trainCandidate(
  { method, options, seed }: Job,
  { all, shown, ids }: { all: Problem; shown: Problem; ids: readonly string[] },
  trainer: Trainer,
  from?: Trained,
): Promise<Candidate> {
  const classifier = await fitClassifier(all, {
    method,
    options,
    seed,
    ids,
    trainer,
    from: from?.classifier,
  });
  const { given } = shown.labels;
  if (new Set(given).add(UNLABELLED).size < 3) return { classifier, predicted: given.map(() => UNLABELLED) };
  const { model } = classifier;
  const alike =
    from?.twin?.method === model.method &&
    JSON.stringify(from.twin.options) === JSON.stringify(model.options);
  const twin = await trainer.train(methodNamed(model.method), shown, {
    options: model.options,
    seed,
    from: alike ? from.twin : undefined,
  });
  return { classifier, twin, predicted: likeliest(twin, shown) };
}

export function likeliest(model: Model, problem: Problem): Int32Array {
  const { classes, given } = problem.labels;
  const chances = predict(methodNamed(model.method), model, problem);
  return given.map((_, node) => {
    let best = 0;
    for (let c = 1; c < classes; c++)
      if (chances[node * classes + c] > chances[node * classes + best]) best = c;
    return best;
  });
}
