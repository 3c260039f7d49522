import { expect, test } from 'vitest';
import { entryRows, type Sparse, sparseOf } from '../../compute/sparse.js';
import { type Planted, plantedPartition } from '../../test/small-graphs.js';
import { assess, fitClassifier } from './classifier.js';
import { graphOf, labelledNodes, type Problem, UNLABELLED } from './graph.js';

const share = (nodes: Int32Array, holds: (node: number) => unknown): number =>
  nodes.filter(holds).length / nodes.length;
const wrongIn = ({ labels: { given }, truth }: Planted): Int32Array =>
  labelledNodes(given).filter((node) => given[node] !== truth[node]);
const relabelled = ({ graph, labels }: Problem, node: number, label: number, trusted = 0): Problem => ({
  graph,
  labels: { ...labels, given: labels.given.with(node, label), trusted: labels.trusted.with(node, trusted) },
});

test.each([
  ['diffusion', {}, {}],
  ['diffusion', { teleport: 1 }, { signal: 0.95, words: 10, degree: 0 }],
  ['gcn', { epochs: 25, width: 8, rate: 0.05 }, {}],
] as const)('%s %o measures the noise and finds the wrong labels', async (method, options, settings) => {
  const problem = plantedPartition({ size: 300, noise: 0.25, ...settings });
  const classifier = structuredClone(await fitClassifier(problem, { method, options }));
  const { suspect, label } = assess(classifier, problem);
  const wrong = wrongIn(problem);
  expect(Math.abs(classifier.noise - wrong.length / 150)).toBeLessThan(0.08);
  expect(share(wrong, (node) => suspect[node] && label[node] === problem.truth[node])).toBeGreaterThan(0.8);
  expect(suspect.filter(Boolean).length).toBeLessThan(1.3 * wrong.length);
});

test('a model that has learned nothing blames no label and claims no confidence', async () => {
  const problem = plantedPartition({ size: 300, signal: 0, homophily: 1 / 3 });
  const { suspect, confidence } = assess(await fitClassifier(problem, { method: 'diffusion' }), problem);
  expect(suspect).not.toContain(1);
  expect(Math.max(...confidence.subarray(150))).toBeLessThan(0.5);
});

test('judges a label that comes after the fit, unless it is trusted or of a new class', async () => {
  const problem = plantedPartition({ size: 150, noise: 0.2, signal: 0.9 });
  const classifier = await fitClassifier(problem, { method: 'diffusion' });
  const grown = { ...problem, labels: { ...problem.labels, classes: 4 } };
  const verdict = (label: number, trusted = 0): number[] => {
    const found = assess(classifier, relabelled(grown, 120, label, trusted));
    return [found.label[120], found.suspect[120]];
  };
  expect([verdict(0), verdict(1), verdict(1, 1), verdict(3)]).toEqual([
    [0, 0],
    [0, 1],
    [1, 0],
    [3, 0],
  ]);
});

test('with ids, the order of the nodes does not matter', async () => {
  const problem = plantedPartition({ noise: 0.3 });
  const { graph, labels } = problem;
  const ids = Array.from(labels.given, (_, node) => `n${node}`);
  const classifier = await fitClassifier(problem, { method: 'diffusion', ids });
  const flip = (nodes: Int32Array): Int32Array => nodes.map((node) => graph.size - 1 - node);
  const flipped = (m: Sparse, columns: Int32Array): Sparse =>
    sparseOf(m.rows, m.columns, flip(entryRows(m)), columns, m.values);
  const reversed = {
    graph: graphOf(
      flipped(graph.edges, flip(graph.edges.indices)),
      flipped(graph.features, graph.features.indices),
    ),
    labels: { ...labels, given: labels.given.toReversed() },
  };
  const expected = [...assess(classifier, problem, ids).doubt].map((doubt): unknown =>
    expect.closeTo(doubt, 4),
  );
  expect([...assess(classifier, reversed, ids.toReversed()).doubt.reverse()]).toEqual(expected);
});

test('auto keeps its choice in an update, and leaves one made on a tiny graph', async () => {
  const settings = { homophily: 0.1, signal: 0.8 };
  const tiny = await fitClassifier(plantedPartition({ ...settings, size: 12 }));
  const problem = plantedPartition({ ...settings, size: 110 });
  const grown = await fitClassifier(problem, { from: tiny });
  expect(grown.choice).toMatchObject({ labels: 55, updates: 0 });
  expect(grown.model.options).not.toMatchObject({ teleport: 0.1, own: 0 });
  const updated = await fitClassifier(problem, { from: grown });
  expect([updated.choice?.updates, updated.model.options]).toEqual([1, grown.model.options]);
});

test('one label is enough, and none is refused', async () => {
  const problem = plantedPartition({ size: 10, labelled: 0.1 });
  const { label, confidence } = assess(await fitClassifier(problem), problem);
  expect([label[0], confidence.every((chance) => chance > 0.3 && chance <= 1)]).toEqual([0, true]);
  await expect(fitClassifier(relabelled(problem, 0, UNLABELLED))).rejects.toThrow('No node has a label');
});

test('a few wrong labels among distinct clusters are found', async () => {
  const problem = plantedPartition({
    classes: 5,
    size: 200,
    features: 50,
    labelled: 0.6,
    noise: 0.1,
    seed: 21,
  });
  const { suspect } = assess(
    await fitClassifier(problem, { method: 'diffusion', options: { rounds: 2 } }),
    problem,
  );
  const wrong = problem.labels.given.map((label, node) =>
    Number(label >= 0 && label !== problem.truth[node]),
  );
  expect([...suspect]).toEqual([...wrong]);
});
