// The real graphs as numbered problems, read without the product's reader, and the noise that is put on their labels.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { sparseOf } from '../../compute/sparse.js';
import { graphOf, type Graph, type Problem, UNLABELLED } from '../../models/graphs/graph.js';
import { createRandom } from '../../models/random.js';

export interface Dataset {
  readonly graph: Graph;
  readonly classes: number;
  readonly truth: Int32Array;
  /** By node: train, val, test or nothing. */
  readonly split: readonly string[];
}

export function readDataset(name: string, data = process.env.TALLYFLOW_DATA): Dataset {
  if (!data) throw new Error('Set TALLYFLOW_DATA to the folder that holds graphs/.');
  const table = (file: string): Record<string, string>[] => {
    const [header, ...lines] = readFileSync(join(data, 'graphs', name, file), 'utf8')
      .trim()
      .split('\n');
    const columns = header.split(',');
    return lines.map((line) => Object.fromEntries(line.split(',').map((cell, k) => [columns[k], cell])));
  };
  const nodes = table('nodes.csv');
  const size = nodes.length;
  const index = new Map(nodes.map(({ id }, node) => [id, node]));
  const pairs = new Set<number>();
  for (const { source, target } of table('edges.csv')) {
    const [a, b] = [index.get(source) ?? NaN, index.get(target) ?? NaN];
    if (a !== b) pairs.add(a * size + b).add(b * size + a);
  }
  const [from, to] = [
    [...pairs].map((pair) => Math.floor(pair / size)),
    [...pairs].map((pair) => pair % size),
  ];
  const bare = nodes.every(({ features }) => !features);
  const entries = nodes.flatMap(({ features }, node) =>
    bare
      ? [[node, node, 1]]
      : (features.match(/\S+/g) ?? []).map((entry) => [node, ...entry.split(':').map(Number)]),
  );
  const [rows, columns, values] = [0, 1, 2].map((part) => entries.map((entry) => entry[part]));
  const features = sparseOf(size, columns.reduce((a, b) => Math.max(a, b)) + 1, rows, columns, values);
  const names = [...new Set(nodes.map(({ label }) => label))].filter(Boolean).sort();
  return {
    graph: { ...graphOf(sparseOf(size, size, from, to), features), bare },
    classes: names.length,
    truth: Int32Array.from(nodes, ({ label }) => names.indexOf(label)),
    split: nodes.map(({ split = '' }) => split),
  };
}

/** Shows the labels of these splits. Each is, with the chance `noise`, replaced by one of the other classes. */
export function noisyProblem(
  { graph, classes, truth, split }: Dataset,
  shown: readonly string[],
  noise = 0,
  seed = 1,
): Problem {
  const random = createRandom(seed, 99);
  const given = truth.map((label, node) => {
    const wrong = random.uniform() < noise;
    const other = (label + 1 + Math.floor(random.uniform(0, classes - 1))) % classes;
    return label === UNLABELLED || !shown.includes(split[node]) ? UNLABELLED : wrong ? other : label;
  });
  return { graph, labels: { classes, given, trusted: new Uint8Array(graph.size) } };
}

export function accuracyOn(
  { classes, truth, split }: Dataset,
  part: string,
  probabilities: Float32Array,
): number {
  const nodes = [...truth.keys()].filter((node) => split[node] === part && truth[node] !== UNLABELLED);
  const right = nodes.filter((node) => {
    const row = probabilities.subarray(node * classes, (node + 1) * classes);
    return row.indexOf(Math.max(...row)) === truth[node];
  });
  return right.length / nodes.length;
}
