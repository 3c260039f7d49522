import { expect, it } from 'vitest';
import { mapEntries } from '../../../compute/sparse.js';
import { tf } from '../../../compute/tensors.js';
import { gradientError, TOLERANCE } from '../../../test/gradients.js';
import { plantedPartition, unlabelledAccuracy } from '../../../test/small-graphs.js';
import { robustLoss } from '../certificates/robust-loss.js';
import { degreeThreat } from '../certificates/threat.js';
import { leadOf, worstCase } from '../certificates/worst-case.js';
import { graphOf } from '../graph.js';
import type { Model } from '../method.js';
import { predict, train } from '../trainer.js';
import { ppnp, unspreadLogits } from './ppnp.js';

const small = { alpha: 0.4, width: 6, rate: 0.05, epochs: 15, robustEpochs: 15 };

it('serves the margins that the certificate starts from, with weights and isolated nodes', async () => {
  const { graph, labels } = plantedPartition({ size: 20, degree: 1.5 });
  expect(graph.degrees).toContain(0);
  const edges = mapEntries(graph.edges, (_, i, j) => 1 + i * j);
  const problem = {
    graph: graphOf(
      edges,
      mapEntries(graph.features, (_, i, j) => Math.sin(i + j)),
    ),
    labels,
  };
  const model = await train(ppnp, problem, { options: { width: 6, rate: 0.3, epochs: 2 } });
  const chances = predict(ppnp, model, problem);
  const { margins } = worstCase(
    degreeThreat(edges, -99),
    0.85,
    leadOf(unspreadLogits(model, problem), 3, 0, 1),
  );
  margins.forEach((margin, i) =>
    expect(Math.log(chances[3 * i] / chances[3 * i + 1])).toBeCloseTo(margin, 4),
  );
});

it('passes finite differences, in the clean stage and in the robust one', async () => {
  const options = { ...small, alpha: 0.2, loss: 'cem' };
  expect(await gradientError(ppnp, plantedPartition({ size: 12 }), options)).toBeLessThan(TOLERANCE);
});

it.each(['rce', 'cem'] as const)(
  'learns with %s, and ends with a lower robust loss than ce',
  async (loss) => {
    const problem = plantedPartition();
    const plain = await train(ppnp, problem, { options: { ...small, epochs: 30 } });
    const tensors = tf.memory().numTensors;
    const robust = await train(ppnp, problem, { options: { ...small, loss } });
    expect(tf.memory().numTensors).toBe(tensors);
    const measure = robustLoss(degreeThreat(problem.graph.edges, 10), problem.labels, {
      loss,
      margin: 1,
      alpha: 0.4,
      tolerance: 1e-6,
    });
    const lossOf = (model: Model): number => measure(unspreadLogits(model, problem)).value;
    expect(lossOf(robust)).toBeLessThan(lossOf(plain));
    expect(unlabelledAccuracy(problem, predict(ppnp, robust, problem))).toBeGreaterThan(0.8);
  },
);

it('goes on from a bare graph without edges to a larger one with a class that has no label', async () => {
  const options = { ...small, loss: 'rce', epochs: 2, robustEpochs: 2 };
  const from = await train(ppnp, plantedPartition({ size: 9, degree: 0, features: 0 }), { options });
  const { graph, labels } = plantedPartition({ size: 15, features: 0 });
  const grown = { graph, labels: { ...labels, classes: 4 } };
  const chances = predict(ppnp, await train(ppnp, grown, { from }), grown);
  expect(chances.reduce((sum, chance) => sum + chance)).toBeCloseTo(15, 4);
});

it('refuses an unknown loss, and an alpha that would not converge', async () => {
  await expect(train(ppnp, plantedPartition(), { options: { loss: 'hinge' } })).rejects.toThrow(
    'ce, rce or cem',
  );
  await expect(train(ppnp, plantedPartition(), { options: { alpha: 1 } })).rejects.toThrow('at most 0.95');
});
