import { expect, test } from 'vitest';
import { readyTensors, tf } from '../../compute/tensors.js';
import { InputError } from '../../records/errors.js';
import { plantedPartition, unlabelledAccuracy } from '../../test/small-graphs.js';
import type { Method, Options } from './method.js';
import { gcn } from './methods/gcn.js';
import { DivergedError, predict, train } from './trainer.js';

const problem = plantedPartition();
const options = { width: 8, epochs: 30, rate: 0.05 };
const listeners = (): number[] =>
  ['uncaughtException', 'unhandledRejection'].map((name) => process.listenerCount(name));

test('starting adds no listener to the process and no backend but our own, however often it is asked for', async () => {
  const before = listeners();
  await Promise.all([readyTensors(), readyTensors()]);
  const backend = tf.backend();
  await readyTensors();
  expect(tf.backend()).toBe(backend);
  expect(listeners()).toEqual(before);
  expect(tf.engine().backendNames()).toEqual(['tallyflow']);
});

test('gcn learns a planted partition, the same from the same seed, and leaves nothing behind', async () => {
  const model = await train(gcn, problem, { options, validation: problem.truth });
  expect(unlabelledAccuracy(problem, predict(gcn, model, problem))).toBeGreaterThan(0.85);
  expect(await train(gcn, problem, { options, validation: problem.truth })).toEqual(model);
  expect(await train(gcn, problem, { options, seed: 2 })).not.toEqual(model);
  expect([tf.memory().numTensors, tf.backend().numDataIds()]).toEqual([0, 0]);
});

test('a run that diverges is an error, and so is a prediction that is not finite', async () => {
  await expect(train(gcn, problem, { options: { ...options, rate: 1e30 } })).rejects.toThrow(DivergedError);
  const model = await train(gcn, problem, { options: { ...options, epochs: 1 } });
  model.weights.first.values.fill(NaN);
  expect(() => predict(gcn, model, problem)).toThrow(DivergedError);
  expect(tf.memory().numTensors).toBe(0);
});

test.each<[Options, string]>([
  [{ widht: 8 }, 'has no option "widht". It has: width, '],
  [{ width: 2.5 }, 'width of gcn must be a whole number from 1 to 4096, and not 2.5'],
  [{ epochs: 0 }, 'must be a whole number from 1'],
  [{ dropout: 1 }, 'must be at least 0 and below 1'],
  [{ rate: NaN }, 'must be a number above 0'],
  [{ rate: '0.1' }, 'and not "0.1"'],
  [{ decay: -1 }, 'at least 0'],
])('the options %o are refused', async (wrong, message) => {
  const training = train<Options>(gcn, problem, { options: wrong });
  await expect(training).rejects.toThrow(InputError);
  await expect(training).rejects.toThrow(message);
});

test('a tensor too large for the heap is refused, and training still works afterwards', async () => {
  const greedy: Method = {
    ...gcn,
    build(_problem, _options, shop) {
      const tall = shop.weight('tall', 30_000, 1);
      const loss = (): tf.Scalar => tf.sum(tf.matMul(tf.exp(tall), tall, false, true));
      return {
        stages: () => [{ groups: [{ weights: [tall], rate: 1 }], epochs: 1, loss }],
        predict: () => tall,
      };
    },
  };
  await expect(train(greedy, problem)).rejects.toThrow(
    /A graph of 60 nodes.* is too large for gcn.*3434 MiB/,
  );
  expect(tf.memory().numTensors).toBe(0);
  await train(gcn, problem, { options: { epochs: 1 } });
});

test("a program's own backend is current again after training, and its tensors have not moved", async () => {
  await import('@tensorflow/tfjs-backend-cpu');
  // Otherwise the cpu backend prints an advertisement.
  tf.env().set('PROD', true);
  await tf.setBackend('cpu');
  const own = tf.tensor([1, 2]);
  const [model] = await Promise.all([1, 3].map((epochs) => train(gcn, problem, { options: { epochs } })));
  predict(gcn, model, problem);
  expect([tf.getBackend(), tf.backend().numDataIds()]).toEqual(['cpu', 1]);
  own.dispose();
  await tf.setBackend('tallyflow');
});
