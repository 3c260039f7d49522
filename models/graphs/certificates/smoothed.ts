import betaQuantile from '@stdlib/stats-base-dists-beta-quantile';
import { createRandom } from '../../random.js';
import type { Graph } from '../graph.js';
import { noisyGraphs } from './noisy-graphs.js';
import { type Certificates, type CertifySettings, NO_CERTIFICATE } from './options.js';
import { radiusFinder } from './regions.js';

/** Clopper and Pearson's one-sided bound, which is above the true chance with at most the chance `risk`. */
export function lowerBound(successes: number, trials: number, risk: number): number {
  return successes === 0 ? 0 : betaQuantile(risk, successes, trials - successes + 1);
}

/** How many further noisy graphs choose each node's class. The votes that test a class must not have chosen it. */
export function choosingSamples(samples: number): number {
  return Math.min(100, Math.max(10, Math.ceil(samples / 10)));
}

/** Sparsity-aware randomised smoothing (Bojchevski's chapter 8) of any function from a graph to its nodes' classes. */
export function smoothedRadii(
  classify: (graph: Graph) => Int32Array,
  graph: Graph,
  classes: number,
  settings: CertifySettings,
): Pick<Certificates, 'label' | 'survives'> {
  const { samples, confidence, changes, most, seed } = settings;
  const draw = noisyGraphs(graph, settings, createRandom(seed, 8));
  const poll = (count: number): ((node: number) => Int32Array) => {
    const votes = new Int32Array(graph.size * classes);
    for (let k = 0; k < count; k++)
      classify(draw()).forEach((label, node) => votes[node * classes + label]++);
    return (node) => votes.subarray(node * classes, (node + 1) * classes);
  };
  const [choosing, testing] = [poll(choosingSamples(samples)), poll(samples)];

  // Two bounds can fail: the class's, and that of its truly strongest rival, which has no more votes than the
  // runner-up. With two classes they are one event.
  const risk = (1 - confidence) / (classes > 2 ? 2 : 1);
  const bounds = new Float64Array(samples + 1);
  const atLeast = (votes: number): number => (bounds[votes] ||= lowerBound(votes, samples, risk));
  const radius = radiusFinder(settings, changes === 'any', most);
  const label = new Int32Array(graph.size).fill(NO_CERTIFICATE);
  const survives = label.slice();
  for (let node = 0; node < graph.size; node++) {
    const chosen = choosing(node).reduce((best, votes, c, all) => (votes > all[best] ? c : best), 0);
    const runnerUp = testing(node).reduce(
      (high, votes, c) => (c === chosen ? high : Math.max(high, votes)),
      0,
    );
    const [top, rival] = [atLeast(testing(node)[chosen]), 1 - atLeast(samples - runnerUp)];
    if (top <= rival) continue;
    label[node] = chosen;
    survives[node] = radius(top, rival);
  }
  return { label, survives };
}
