import { readyTensors, tf } from '../../compute/tensors.js';
import { InputError } from '../../records/errors.js';
import { exactRadii } from './certificates/exact.js';
import { checkWork } from './certificates/limits.js';
import {
  type Certificates,
  type CertifyOptions,
  certifyOptions,
  type CertifySettings,
  NO_CERTIFICATE,
} from './certificates/options.js';
import { assess, type Classifier } from './classifier.js';
import type { Graph, Problem } from './graph.js';
import { CUT, ownLogits, ppnp, type PpnpOptions } from './methods/ppnp.js';
import { predict } from './trainer.js';
import { openWorkshop } from './workshop.js';

export { type Certificates, type CertifyOptions, NO_CERTIFICATE } from './certificates/options.js';

type Found = Pick<Certificates, 'confidence' | 'statement' | 'label' | 'survives'>;

/**
 * How many edge changes each node's class provably survives. The problem must be the whole graph, and `ids` the
 * same that `assess` is given.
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
  const { method } = classifier.model;
  const kind = settings.kind !== 'auto' ? settings.kind : method === ppnp.name ? 'exact' : 'smoothed';
  if (kind === 'exact' && method !== ppnp.name)
    throw new InputError(
      `An exact certificate needs the method ppnp, and this model is ${method}. Use the kind smoothed.`,
    );
  checkWork(kind, problem, kind === 'exact' ? settings.most : settings.samples, settings.add);

  await readyTensors();
  const classify = (graph: Graph): Int32Array => assess(classifier, { ...problem, graph }, ids).label;
  const found =
    kind === 'exact' ? exact(classifier, problem, settings) : await smoothed(classify, problem, settings);
  const published = classify(problem.graph);
  const survives = found.survives.map((count, node) =>
    found.label[node] === published[node] ? count : NO_CERTIFICATE,
  );
  return { ...found, kind, changes: settings.changes, survives };
}

function exact({ model }: Classifier, problem: Problem, { changes, most }: CertifySettings): Found {
  const options = model.options as PpnpOptions;
  const { alpha } = options;
  const { classes, given } = problem.labels;
  const { edges } = problem.graph;
  const shop = openWorkshop(0, model.weights);
  let logits: Float32Array;
  try {
    logits = tf.tidy(() => ownLogits(problem, options, shop).logits().dataSync<'float32'>());
  } finally {
    shop.dispose();
  }
  const chances = predict(ppnp, model, problem);
  const label = given.map((_, node) => {
    const row = chances.subarray(node * classes, (node + 1) * classes);
    return row.indexOf(Math.max(...row));
  });
  // The served model cuts its walks short and sums in float32, and the margin must cover both.
  const largest = logits.reduce((high, logit) => Math.max(high, Math.abs(logit)), 1);
  const terms =
    most +
    8 +
    given.reduce((high, _, node) => Math.max(high, edges.starts[node + 1] - edges.starts[node]), 0);
  const rounding = 2 * largest * (2 * CUT.prediction + (terms * 2 ** -24) / (1 - alpha));
  const claim = { alpha, classes, logits, label, needed: () => rounding };
  return {
    label,
    survives: exactRadii({ edges, additions: changes === 'any' }, claim, most),
    confidence: 1,
    statement: `Exact: the class stays the same if up to this many edges are ${changes === 'any' ? 'removed, or added with weight 1,' : 'removed'} at every node at once.${changes === 'any' ? '' : ' Added edges are not covered.'}`,
  };
}

async function smoothed(
  classify: (graph: Graph) => Int32Array,
  { graph, labels }: Problem,
  settings: CertifySettings,
): Promise<Found> {
  // Its beta quantile takes a fifth of a second to load.
  const { smoothedRadii } = await import('./certificates/smoothed.js');
  const { confidence, changes, drop, add } = settings;
  const noise = `lose each edge with chance ${drop}${add > 0 ? `, gain each with chance ${add} and have no weights` : ''}`;
  return {
    ...smoothedRadii(classify, graph, labels.classes, settings),
    confidence,
    statement: `Smoothed, with confidence ${confidence} for each node: the class still wins the model's vote over copies of the graph that ${noise}, if up to this many edges in all are ${changes === 'any' ? 'removed or added' : 'removed'}. The model's answer without the vote may change sooner.${changes === 'any' ? '' : ' Added edges are not covered.'}`,
  };
}
