import { Matrix, solve } from 'ml-matrix';
import { expect, test } from 'vitest';
import { entryRows, type Sparse } from '../../../../compute/sparse.js';
import { tf } from '../../../../compute/tensors.js';
import { plantedPartition, unlabelledAccuracy } from '../../../../test/small-graphs.js';
import { createRandom } from '../../../random.js';
import { UNLABELLED } from '../../graph.js';
import { predict, train } from '../../trainer.js';
import { diffusionLogits, fitDiffusions } from './batch.js';
import { channelsOf, encodingOf } from './design.js';
import { diffusion } from './index.js';
import { diffusionOptions } from './options.js';
import { designOf, rowLengths, solveRidge } from './ridge.js';

function dense(sparse: Sparse): Matrix {
  const matrix = Matrix.zeros(sparse.rows, sparse.columns);
  entryRows(sparse).forEach((row, k) => matrix.set(row, sparse.indices[k], sparse.values[k]));
  return matrix;
}

const near = (values: Iterable<number>): unknown[] =>
  [...values].map((value): unknown => expect.closeTo(value, 2));

test.each([1, 2])('equals dense ridge regression on the closed form of PageRank: seed %i', (seed) => {
  const { graph } = plantedPartition({ size: 20, features: 9, degree: 2, seed });
  const options = diffusionOptions({ teleport: 0.3, steps: 40, weighting: 'plain' });
  const random = createRandom(seed);
  const design = designOf(channelsOf(graph, options, encodingOf(graph, options)), 20, 9, random);
  const targets = new Float32Array(20).map(() => random.normal());
  const counts = targets.map((_, node) => node % 3);

  const looped = dense(graph.edges).add(Matrix.eye(20));
  const root = Matrix.diag(looped.sum('row').map((degree) => degree ** -0.5));
  const system = Matrix.eye(20).sub(root.mmul(looped).mmul(root).mul(0.7));
  const inputs = solve(system, dense(graph.features).center('column')).mul(0.3 * design.scales[0]);
  const weighted = inputs.transpose().mmul(Matrix.diag([...counts]));
  const normal = weighted.mmul(inputs).add(Matrix.eye(9).mul(0.5));
  const expected = solve(normal, weighted.mmul(Matrix.columnVector([...targets])));

  const { weights } = solveRidge(design, { width: 1, targets, counts, ridge: 0.5 }, 1e-5);
  expect([...weights]).toEqual(near(expected.to1DArray()));
  rowLengths(design, 20, 9, random).forEach((length, node) =>
    expect(Math.abs(length / Math.hypot(...inputs.getRow(node)) - 1)).toBeLessThan(0.3),
  );
});

test('a fit in a batch is the fit alone, and its stored model gives the same logits', () => {
  const problem = plantedPartition({ size: 30 });
  const fewer = problem.labels.given.map((label, node) => (node % 4 ? label : UNLABELLED));
  const options = { own: 0.5, rounds: 2 };
  const [, together] = fitDiffusions(problem, [problem.labels.given, fewer], options);
  const [alone] = fitDiffusions(problem, [fewer], options);
  expect([...together.logits]).toEqual(near(alone.logits));
  expect([...diffusionLogits([alone.model], problem)[0]]).toEqual(near(alone.logits));
});

test.each([
  ['a bare graph', { features: 0 }, {}],
  ['no edges', { degree: 0, signal: 0.9 }, {}],
  ['neighbours that differ', { classes: 2, homophily: 0, signal: 0.3 }, { own: 0.5, teleport: 0, steps: 1 }],
])('learns from %s, and leaks no tensor', async (_, settings, options) => {
  const problem = plantedPartition({ size: 150, ...settings });
  const model = await train(diffusion, problem, { options });
  expect(unlabelledAccuracy(problem, predict(diffusion, model, problem))).toBeGreaterThan(0.85);
  expect(tf.memory().numTensors).toBe(0);
});

test('refuses an option out of range', () => {
  expect(() => diffusionOptions({ teleport: 2 })).toThrow(
    'teleport of diffusion must be a number from 0 to 1',
  );
  expect(() => diffusionOptions({ weighting: 'idf' })).toThrow('auto, words, unit or plain');
});
