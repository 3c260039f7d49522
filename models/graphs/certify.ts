import { readyTensors } from '../../compute/tensors.js';
import { InputError } from '../../records/errors.js';
import { checkWork } from './certificates/limits.js';
import {
  type Certificates,
  type CertifyOptions,
  certifyOptions,
  type CertifySettings,
  NO_CERTIFICATE,
} from './certificates/options.js';
import { publishedRadii } from './certificates/published.js';
import { assess, type Classifier } from './classifier.js';
import type { Graph, Problem } from './graph.js';

export { type Certificates, type CertifyOptions, NO_CERTIFICATE } from './certificates/options.js';

/**
 * How many edge changes each node's class, as `assess` gives it, provably survives. The problem must be the whole
 * graph, and `ids` those that `assess` is given. Bad options and too much work are refused at once, by an InputError.
 */
export async function certify(
  classifier: Classifier,
  problem: Problem,
  options: CertifyOptions = {},
  ids?: readonly string[],
): Promise<Certificates> {
  const parsed = certifyOptions.safeParse(options);
  if (!parsed.success) {
    const [{ path, message }] = parsed.error.issues;
    throw new InputError(`${['certify', ...path].join('.')}: ${message}`);
  }
  const settings = parsed.data;
  const { changes, most, samples, add, confidence } = settings;
  const { method } = classifier.model;
  const kind = settings.kind !== 'auto' ? settings.kind : method === 'ppnp' ? 'exact' : 'smoothed';
  if (kind === 'exact' && method !== 'ppnp')
    throw new InputError(
      `An exact certificate needs the method ppnp, and this model is ${method}. Use the kind smoothed.`,
    );
  checkWork(kind, problem, (1 + classifier.folds.length) * (kind === 'exact' ? most : samples), add);

  await readyTensors();
  const classify = (graph: Graph): Int32Array => assess(classifier, { ...problem, graph }, ids).label;
  const published = classify(problem.graph);
  const about = { kind, changes, statement: statementOf(kind, settings) };
  if (kind === 'exact')
    return {
      ...about,
      confidence: 1,
      label: published,
      survives: publishedRadii(classifier, problem, published, settings, ids),
    };

  // Its beta quantile takes a fifth of a second to load.
  const { smoothedRadii } = await import('./certificates/smoothed.js');
  const { label, survives } = smoothedRadii(classify, problem.graph, problem.labels.classes, settings);
  return {
    ...about,
    confidence,
    label,
    survives: survives.map((count, node) => (label[node] === published[node] ? count : NO_CERTIFICATE)),
  };
}

function statementOf(
  kind: Certificates['kind'],
  { changes, confidence, drop, add }: CertifySettings,
): string {
  const uncovered = changes === 'any' ? '' : ' Added edges are not covered.';
  if (kind === 'exact') {
    const changed = changes === 'any' ? 'removed, or added with weight 1,' : 'removed';
    return `Exact: the class stays the same if up to this many edges are ${changed} at every node at once.${uncovered}`;
  }
  const adding = add > 0 ? `, gain each with chance ${add} and have no weights` : '';
  return (
    `Smoothed, with confidence ${confidence} for each node: if up to this many edges in all are ` +
    `${changes === 'any' ? 'removed or added' : 'removed'}, the class still wins the model's vote over copies of the ` +
    `graph that lose each edge with chance ${drop}${adding}. The answer without the vote may change sooner.${uncovered}`
  );
}
