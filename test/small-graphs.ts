// Seeded planted partitions, small enough for quick tests.
import { selection, sparseOf } from '../compute/sparse.js';
import { graphOf, type Problem, UNLABELLED } from '../models/graphs/graph.js';
import { createRandom } from '../models/random.js';

const DEFAULTS = {
  size: 60,
  classes: 3,
  /** The mean number of neighbours. */
  degree: 6,
  /** The share of edges that stay within a class. */
  homophily: 0.85,
  /** Columns of features; with 0 the graph is bare. */
  features: 24,
  /** How many features each node draws. */
  words: 5,
  /** The chance that a draw comes from the columns of the node's class, and not from all. */
  signal: 0.6,
  /** The share of nodes that have a label. */
  labelled: 0.5,
  /** The chance that a label that is not trusted names another class. */
  noise: 0,
  /** The share of labels that are trusted. */
  trusted: 0,
  seed: 1,
};

export interface Planted extends Problem {
  /** Node i is of class i mod classes. Labels go to the first nodes, and trust to the first of those. */
  readonly truth: Int32Array;
}

export function plantedPartition(settings: Partial<typeof DEFAULTS> = {}): Planted {
  const { size, classes, degree, homophily, features, words, signal, labelled, noise, trusted, seed } = {
    ...DEFAULTS,
    ...settings,
  };
  const random = createRandom(seed, 7);
  const below = (count: number): number => Math.floor(random.uniform(0, count));
  const ofClass = (label: number, count: number): number =>
    (label + classes * below(Math.ceil((count - label) / classes))) % count;
  const another = (label: number): number => (label + 1 + below(classes - 1)) % classes;
  const truth = new Int32Array(size).map((_, node) => node % classes);

  const pairs = new Set<number>();
  for (let edge = 0; edge < (size * degree) / 2; edge++) {
    const a = below(size);
    const b = ofClass(random.uniform() < homophily ? truth[a] : another(truth[a]), size);
    if (a !== b) pairs.add(a * size + b).add(b * size + a);
  }
  const entries = new Set<number>();
  for (let node = 0; node < size && features > 0; node++)
    for (let word = 0; word < words; word++)
      entries.add(
        node * features + (random.uniform() < signal ? ofClass(truth[node], features) : below(features)),
      );
  const matrix = (keys: Set<number>, columns: number): ReturnType<typeof sparseOf> => {
    const all = Float64Array.from(keys).sort();
    const rows = all.map((key) => Math.floor(key / columns));
    return sparseOf(
      size,
      columns,
      rows,
      all.map((key) => key % columns),
    );
  };
  const bare = features === 0;
  const own = bare ? selection([...truth.keys()], size) : matrix(entries, features);

  const sure = new Uint8Array(size).fill(1, 0, Math.round(size * labelled * trusted));
  const given = truth.map((label, node) => {
    if (node >= Math.round(size * labelled)) return UNLABELLED;
    return random.uniform() < noise && !sure[node] ? another(label) : label;
  });
  return {
    graph: { ...graphOf(matrix(pairs, size), own), bare },
    labels: { classes, given, trusted: sure },
    truth,
  };
}

/** The share of the unlabelled nodes whose likeliest class is the true one. */
export function unlabelledAccuracy({ labels, truth }: Planted, probabilities: Float32Array): number {
  const nodes = [...truth.keys()].filter((node) => labels.given[node] === UNLABELLED);
  const right = nodes.filter((node) => {
    const row = probabilities.subarray(node * labels.classes, (node + 1) * labels.classes);
    return row.indexOf(Math.max(...row)) === truth[node];
  });
  return right.length / nodes.length;
}
