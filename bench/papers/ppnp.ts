// Section 7.6 of Bojchevski's thesis: Citeseer's largest component, with 20 nodes a class to train and 20 to validate.
import { entryRows, type Sparse, sparseOf } from '../../compute/sparse.js';
import { threatsSurvived } from '../../models/graphs/certificates/exact.js';
import { degreeThreat } from '../../models/graphs/certificates/threat.js';
import { graphOf } from '../../models/graphs/graph.js';
import { gcn } from '../../models/graphs/methods/gcn.js';
import { ppnp, unspreadLogits } from '../../models/graphs/methods/ppnp.js';
import { predict, train } from '../../models/graphs/trainer.js';
import { createRandom } from '../../models/random.js';
import { type Dataset, noisyProblem, readDataset } from '../../test/data/graphs.js';
import type { Row } from '../report.js';
import { overRuns } from './runs.js';

const RUNS = 3;
const PER_CLASS = 20;
const STRENGTH = 10;
/** The thesis's network, for 150 epochs where it allows 10,000. */
const THESIS = { scale: false, dropout: 0, decay: 5e-2, strength: STRENGTH };
const PUBLISHED = { ce: '0.70', rce: '0.72', cem: '0.73' };

export function largestComponent({ graph, classes, truth }: Dataset): Omit<Dataset, 'split'> {
  const { starts, indices } = graph.edges;
  const seen = new Set<number>();
  let nodes: number[] = [];
  for (const root of truth.keys()) {
    if (seen.has(root)) continue;
    const found = new Set([root]);
    for (const node of found)
      for (const next of indices.subarray(starts[node], starts[node + 1])) found.add(next);
    for (const node of found) seen.add(node);
    if (found.size > nodes.length) nodes = [...found].sort((a, b) => a - b);
  }
  const place = new Int32Array(graph.size).fill(-1);
  nodes.forEach((node, k) => (place[node] = k));
  const part = (matrix: Sparse, square: boolean): Sparse => {
    const rows = entryRows(matrix).map((node) => place[node]);
    const kept = (_: number, k: number): boolean => rows[k] >= 0;
    const columns = matrix.indices.filter(kept).map((column) => (square ? place[column] : column));
    return sparseOf(
      nodes.length,
      square ? nodes.length : matrix.columns,
      rows.filter(kept),
      columns,
      matrix.values.filter(kept),
    );
  };
  return {
    graph: graphOf(part(graph.edges, true), part(graph.features, false)),
    classes,
    truth: Int32Array.from(nodes, (node) => truth[node]),
  };
}

export function splitByClass(data: Omit<Dataset, 'split'>, seed: number): Dataset {
  const random = createRandom(seed, 20);
  const lots = Array.from(data.truth, () => random.uniform());
  const split = Array.from(data.truth, (label, node) => {
    const rank = lots.filter((lot, other) => data.truth[other] === label && lot < lots[node]).length;
    return label < 0 ? '' : rank < PER_CLASS ? 'train' : rank < 2 * PER_CLASS ? 'val' : 'test';
  });
  return { ...data, split };
}

/** On the test nodes. The thesis does not say how it averages F1; over nodes, it equals accuracy. */
async function scores(data: Dataset, seed: number): Promise<number[]> {
  const { classes, truth, split, graph } = data;
  const problem = noisyProblem(data, ['train']);
  const validation = noisyProblem(data, ['val']).labels.given;
  const tested = [...truth.keys()].filter((node) => split[node] === 'test');
  const share = (holds: (node: number) => boolean): number => tested.filter(holds).length / tested.length;
  const likeliest = (chances: Float32Array): Int32Array =>
    truth.map((_, node) => {
      const row = chances.subarray(node * classes, (node + 1) * classes);
      return row.indexOf(Math.max(...row));
    });

  const baseline = likeliest(predict(gcn, await train(gcn, problem, { seed, validation }), problem));
  const found = [share((node) => baseline[node] === truth[node])];
  for (const loss of Object.keys(PUBLISHED)) {
    const epochs = loss === 'ce' ? { epochs: 150 } : { epochs: 100, robustEpochs: 50 };
    const model = await train(ppnp, problem, { options: { ...THESIS, ...epochs, loss }, seed, validation });
    const label = likeliest(predict(ppnp, model, problem));
    const claim = { alpha: ppnp.defaults.alpha, classes, logits: unspreadLogits(model, problem), label };
    const kept = threatsSurvived([degreeThreat(graph.edges, STRENGTH)], claim);
    found.push(
      share((node) => label[node] === truth[node]),
      share((node) => kept[node] > 0),
      share((node) => kept[node] > 0 && label[node] === truth[node]),
    );
  }
  return found;
}

export default async function ppnpRows(): Promise<Row[]> {
  const component = largestComponent(readDataset('citeseer'));
  const [baseline, ...ours] = await overRuns(RUNS, (seed) => scores(splitByClass(component, seed), seed));
  return Object.entries(PUBLISHED).flatMap(([loss, published], k) =>
    [
      '20 a class, micro F1',
      `certified share, removals at s = ${STRENGTH}`,
      'share correct and certified',
    ].map((protocol, measure) => ({
      Method: `ppnp, ${loss}`,
      Data: 'Citeseer, largest component',
      Protocol: protocol,
      Ours: ours[3 * k + measure],
      'Our GCN': measure === 0 ? baseline : '',
      Published: measure === 0 ? published : measure === 1 && loss !== 'ce' ? 'up to about 13% over ce' : '',
      'Published GCN': '',
      Runs: RUNS,
    })),
  );
}
