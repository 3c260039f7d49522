import { beforeAll, describe, expect, it } from 'vitest';
import { selection, sparseOf } from '../../compute/sparse.js';
import { tf } from '../../compute/tensors.js';
import { plantedPartition } from '../../test/small-graphs.js';
import { createRandom } from '../random.js';
import { certify, NO_CERTIFICATE } from './certify.js';
import { assess, type Classifier, fitClassifier } from './classifier.js';
import { graphOf, type Problem } from './graph.js';
import type { Model } from './method.js';

const problem = plantedPartition({ size: 24, degree: 3, homophily: 0.6, noise: 0.3, trusted: 0.2 });
let fitted: Classifier;
beforeAll(async () => {
  fitted = await fitClassifier(problem, { method: 'ppnp', options: { alpha: 0.5, width: 4, epochs: 1 } });
});

describe('the exact certificate', () => {
  /** Copies of four nodes side by side, so that one assessment judges them all. A row is a bit for each neighbour. */
  function copies(graphs: number[][], given: number[], trusted: number): [Problem, string[]] {
    const rows = graphs.flat();
    const entries = rows.flatMap((bits, node) =>
      [0, 1, 2, 3].filter((j) => (bits >> j) & 1).map((j) => [node, node - (node % 4) + j]),
    );
    const edges = sparseOf(
      rows.length,
      rows.length,
      entries.map(([i]) => i),
      entries.map(([, j]) => j),
    );
    const own = Int32Array.from(rows, (_, node) => node % 4);
    const labels = {
      classes: 3,
      given: own.map((i) => given[i]),
      trusted: Uint8Array.from(own, (i) => Number(i === trusted)),
    };
    return [{ graph: graphOf(edges, selection(own, 24)), labels }, Array.from(own, (i) => `node ${i}`)];
  }

  it.each([0, 0.5, 1])(
    'holds for the published class on every allowed graph, with levelling %d',
    async (levelling) => {
      const seen = new Set<number>();
      for (let seed = 1; seed <= 8; seed++) {
        const random = createRandom(seed);
        const redrawn = (model: Model | null): Model => {
          const weights = Object.entries(model!.weights).map(([name, { shape, values }]) => [
            name,
            { shape, values: values.map(() => random.normal(0, name.endsWith('Bias') ? 0.1 : 1)) },
          ]);
          return { ...model!, weights: Object.fromEntries(weights) };
        };
        const offsets = [0, 1, 2].map(() => random.normal(0, 0.3));
        const classifier = {
          ...fitted,
          model: redrawn(fitted.model),
          folds: fitted.folds.map(redrawn),
          levelling,
          offsets,
          sharpness: 1.5,
          noise: 0.4,
        };
        const [changes, most] = seed % 2 ? (['any', 1] as const) : (['removals', 2] as const);
        const [clean, given, trusted] = [
          [0b0110, 0b0101, 0b1011, 0b0100],
          [seed % 3, -1, -1, 1],
          seed === 1 ? 3 : -1,
        ];
        const flips = (bits: number, i: number): number =>
          (bits ^ clean[i]).toString(2).replaceAll('0', '').length;
        const graphs = clean.reduce<number[][]>(
          (some, row, i) => {
            const allowed = [...Array(16).keys()].filter(
              (bits) => !((bits >> i) & 1) && flips(bits, i) <= most && (changes === 'any' || !(bits & ~row)),
            );
            return some.flatMap((graph) => allowed.map((bits) => [...graph, bits]));
          },
          [[]],
        );

        const [small, ids] = copies([clean], given, trusted);
        const { label, survives } = await certify(classifier, small, { changes, most }, ids);
        const after = assess(classifier, ...copies(graphs, given, trusted)).label;
        label.forEach((own, node) => {
          const overturning = graphs.filter((_, g) => after[4 * g + node] !== own);
          const truth = Math.min(most + 1, ...overturning.map((graph) => Math.max(...graph.map(flips)))) - 1;
          if (levelling === 0) expect(survives[node]).toBe(truth);
          else expect(survives[node]).toBeLessThanOrEqual(truth);
          seen.add(survives[node]);
        });
      }
      expect([...seen].sort()).toEqual([0, 1, 2]);
    },
  );
});

it('gives a smoothed certificate only where the vote is the published class, and keeps no tensor', async () => {
  const classifier = await fitClassifier(problem, {
    method: 'gcn',
    options: { width: 4, epochs: 10, rate: 0.1 },
  });
  const tensors = tf.memory().numTensors;
  const { kind, label, survives, statement } = await certify(classifier, problem, { samples: 30, drop: 0.9 });
  expect([kind, tf.memory().numTensors]).toEqual(['smoothed', tensors]);
  expect(statement).toContain('confidence 0.99');
  const published = assess(classifier, problem).label;
  expect(label.some((own, node) => own !== NO_CERTIFICATE && own !== published[node])).toBe(true);
  expect(survives.some((count) => count > 0)).toBe(true);
  survives.forEach((count, node) => expect(count === NO_CERTIFICATE).toBe(label[node] !== published[node]));
  await expect(certify(classifier, problem, { kind: 'exact' })).rejects.toThrow('needs the method ppnp');
});

it('refuses bad options and too much work', async () => {
  await expect(certify(fitted, problem, { drop: 1 })).rejects.toThrow(/^certify\.drop: /);
  const large = plantedPartition({ size: 3000, degree: 1, words: 1 });
  await expect(certify(fitted, large, { kind: 'smoothed', samples: 1e5 })).rejects.toThrow('Lower `samples`');
  await expect(certify(fitted, large, { kind: 'smoothed', add: 0.9 })).rejects.toThrow('Lower `add`');
  await expect(certify(fitted, { ...large, labels: { ...large.labels, classes: 500 } })).rejects.toThrow(
    'pairs of classes',
  );
});
