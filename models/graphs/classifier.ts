import { readyTensors } from '../../compute/tensors.js';
import { InputError } from '../../records/errors.js';
import { labelledNodes, type Problem, UNLABELLED } from './graph.js';
import type { Options } from './method.js';
import { methodNamed } from './methods/index.js';
import type { MethodName } from './names.js';
import { choose, type Finding } from './selection/auto.js';
import { calibrated, type Calibration } from './selection/calibration.js';
import { heldOutLogits, lotsOf, type Models } from './selection/folds.js';
import { type Trial, tryCandidate } from './selection/trial.js';
import type { Trainer } from './trainer.js';

/** A wrong label left in place is taken to cost twice what a needless check does. */
const SUSPECT_FROM = 1 / 3;
/** `auto` chooses again once the labels or the edges have grown by this factor, or after this many updates. */
const REGROWTH = 3;
const MAX_UPDATES = 50;
const GAUGE = { method: 'diffusion', options: { rounds: 1 } };

/** Plain data, which can be cloned and stored. */
export interface Classifier extends Models, Calibration {
  /** As it was asked for. What `auto` chose is `model.method`. */
  readonly method: MethodName;
  /** The gain in log-likelihood over guessing, for each held-out label. */
  readonly skill: number;
  readonly choice?: Choice;
}

/** What `auto` found when it last chose, and on how much. */
interface Choice {
  readonly findings: readonly Finding[];
  readonly labels: number;
  readonly edges: number;
  readonly skill: number;
  /** Since then. */
  readonly updates: number;
}

export interface Fitting {
  readonly method?: MethodName;
  /** Of a named method. */
  readonly options?: Options;
  readonly seed?: number;
  /** Makes the fit a cheap update of this one. */
  readonly from?: Classifier;
  /** By node. Give them here and to `assess` if nodes are ever renumbered, as in a part of a graph. */
  readonly ids?: readonly string[];
  /** By default, the CPU. */
  readonly trainer?: Trainer;
}

/** By node. */
export interface Assessment {
  /** The likeliest true class, all considered, the node's own label too. */
  readonly label: Int32Array;
  /** The chance that `label` is the true class. */
  readonly confidence: Float32Array;
  /** 1 where the given label is worth checking. */
  readonly suspect: Uint8Array;
  /** The chance that the given label is wrong; 0 without one. */
  readonly doubt: Float32Array;
}

export async function fitClassifier(problem: Problem, fitting: Fitting = {}): Promise<Classifier> {
  const { method = 'auto', options = {}, seed, ids, trainer } = fitting;
  const size = {
    labels: labelledNodes(problem.labels.given).length,
    edges: problem.graph.edges.indices.length / 2,
  };
  if (size.labels === 0) throw new InputError('No node has a label, so there is nothing to learn from.');
  if (problem.labels.classes < 2) throw new InputError('The labels must name at least two classes.');
  if (method === 'auto' && Object.keys(options).length > 0)
    throw new InputError('The method auto chooses its own options. To set them, name a method.');
  await readyTensors();
  const from = fitting.from?.method === method ? fitting.from : undefined;
  const setting = {
    ...problem,
    seed,
    trainer,
    lots: lotsOf(problem.labels, method, ids),
    noise: from?.noise,
  };
  const finish = ({ model, folds, calibration, gain, scored }: Trial): Classifier => {
    return { method, model, folds, ...calibration, skill: gain / scored };
  };
  if (method !== 'auto') {
    const candidate = { method: methodNamed(method).name, options: { ...from?.model.options, ...options } };
    // The noise belongs to the labels, and diffusion measures it better than a network that learns them by heart.
    if (!from && method !== 'diffusion')
      setting.noise = (await tryCandidate(setting, GAUGE)).calibration.noise;
    return finish(await tryCandidate(setting, candidate, from));
  }

  const last = from?.choice;
  if (last && !outgrown(last, size)) {
    const updated = finish(await tryCandidate(setting, from.model, from));
    if (!shifted(last.skill, updated.skill))
      return { ...updated, choice: { ...last, updates: last.updates + 1 } };
  }
  const { best, findings } = await choose(setting);
  const chosen = finish(best);
  return { ...chosen, choice: { findings, ...size, skill: chosen.skill, updates: 0 } };
}

function outgrown(last: Choice, { labels, edges }: Pick<Choice, 'labels' | 'edges'>): boolean {
  return labels >= REGROWTH * last.labels || edges > REGROWTH * last.edges || last.updates >= MAX_UPDATES;
}

/** Whether half the skill is gone, which suggests that the classes now follow another rule. */
function shifted(before: number, now: number): boolean {
  return now < before / 2 && before - now > 0.1;
}

/**
 * The problem may be a later graph, or a part of one. Each label is judged by a model that never saw it, whether
 * it came before the fit or after. `readyTensors` must have resolved.
 */
export function assess(classifier: Classifier, problem: Problem, ids?: readonly string[]): Assessment {
  const [{ size }, { classes, given, trusted }] = [problem.graph, problem.labels];
  const logits = heldOutLogits(classifier, {
    ...problem,
    lots: lotsOf(problem.labels, classifier.method, ids),
  });
  const [label, confidence, doubt] = [new Int32Array(size), new Float32Array(size), new Float32Array(size)];
  const chances = new Float64Array(classes);
  given.forEach((own, node) => {
    calibrated(classifier, logits, node, chances);
    if (own !== UNLABELLED) {
      // A model has no view of a class that is newer than itself.
      if (trusted[node] || own >= classifier.offsets.length) chances.fill(1 / classes);
      weighLabel(chances, own, trusted[node] ? 0 : classifier.noise);
      doubt[node] = 1 - chances[own];
    }
    for (let c = 1; c < classes; c++) if (chances[c] > chances[label[node]]) label[node] = c;
    confidence[node] = chances[label[node]];
  });
  const suspect = Uint8Array.from(doubt, (chance) => Number(chance > SUSPECT_FROM));
  given.forEach((own, node) => own >= classifier.offsets.length && (suspect[node] = 0));
  return { label, confidence, suspect, doubt };
}

/** Bayes's rule, for a label that is wrong with the chance `noise`. */
function weighLabel(chances: Float64Array, label: number, noise: number): void {
  let sum = 0;
  for (let c = 0; c < chances.length; c++)
    sum += chances[c] *= c === label ? 1 - noise : noise / (chances.length - 1);
  for (let c = 0; c < chances.length; c++) chances[c] /= sum;
}

/** How many edges away a node can matter to an assessment. */
export function reachOf({ model }: Classifier): number {
  return methodNamed(model.method).reach(model.options);
}
