import { beforeAll, expect, test } from 'vitest';
import { multiplySparse } from '../../../../compute/sparse-product.js';
import { readyTensors, tf } from '../../../../compute/tensors.js';
import { InputError } from '../../../../records/errors.js';
import { plantedPartition } from '../../../../test/small-graphs.js';
import { createRandom } from '../../../random.js';
import { train } from '../../trainer.js';
import { lnpV1, lnpV2 } from './index.js';
import { promoted } from './labels.js';
import { classMeans, decode, divergence, encode, informPrior, pairContrast } from './rules.js';

beforeAll(readyTensors);

const row = (...values: number[]) => tf.tensor2d([values]);
const expectRow = (found: () => tf.Tensor, wanted: number[]) =>
  expect([...tf.tidy(() => found().dataSync())]).toEqual(wanted.map((value) => expect.closeTo(value, 5)));
const prototypes = () => tf.tensor2d([1, 0, 4, 3], [2, 2]);

test('prototypes are class means', () => {
  const means = classMeans(Int32Array.of(0, -1, 0, 2), 3);
  expect([...multiplySparse(means, Float32Array.of(1, 100, 3, 7), 1)]).toEqual([2, 0, 7]);
});

test('the encoder goes from the trusted rule at α = 1 to the unlabelled rule at α = 0', () => {
  const [first, none] = [() => row(1, 0), () => row(0, 0)];
  // The second prototype has the larger dot product with every h here.
  expectRow(() => encode(row(2, 0), prototypes(), none()), [3, 1.5]);
  expectRow(() => encode(row(2, 0), prototypes(), first()), [1.5, 0]);
  expectRow(() => encode(row(2, 0), prototypes(), none(), first()), [1.5, 0]);
  expectRow(() => encode(row(-1, 2), prototypes(), none(), first()), [1.5, 2.5]);
  // α = 0.6
  expectRow(() => encode(row(3, 4), prototypes(), none(), first()), [2.6, 2.6]);
});

test("v2's decoder is v1's at β = 0, and leans to the label otherwise", () => {
  expectRow(() => decode(row(2, 1), prototypes(), row(0, 1)), [3, 2]);
  expectRow(() => decode(row(2, 1), prototypes(), row(0, 1), row(1, 0)), [3, 2]);
  // β = 0.6, so the second prototype's share is 0.4 · 4/7.
  const share = 1.6 / 7;
  expectRow(
    () => decode(row(0, 0), prototypes(), row(3 / 7, 4 / 7), row(1, 0)),
    [0.5 + 1.5 * share, 1.5 * share],
  );
});

test("v2's prior moves only the nodes that have a noisy label", () => {
  expectRow(() => informPrior(row(2, 1), prototypes(), row(0, 1)), [3, 2]);
  expectRow(() => informPrior(row(2, 1), prototypes(), row(0, 0)), [2, 1]);
});

test('the divergence is the categorical KL', () => {
  expectRow(() => divergence(row(1, 2), row(4, 5)), [0]);
  expectRow(() => divergence(row(0, 0), row(0, Math.log(3))), [0.5 * Math.log(4 / 3)]);
});

test('the contrast equals Eqs. 7 and 8 term by term, and is log(2n − 1) for identical rows', () => {
  const random = createRandom(2);
  const [a, b] = [0, 1].map(() => Array.from({ length: 4 }, () => [random.uniform(), random.uniform()]));
  const score = (x: number[], y: number[]) => Math.exp((x[0] * y[0] + x[1] * y[1]) / 0.5);
  const side = (own: number[][], other: number[][]) =>
    own.reduce((sum, x, i) => {
      const all = [...other, ...own.filter((_, j) => j !== i)].reduce((total, y) => total + score(x, y), 0);
      return sum - Math.log(score(x, other[i]) / all);
    }, 0);
  expectRow(() => pairContrast(tf.tensor2d(a), tf.tensor2d(b), 0.5), [(side(a, b) + side(b, a)) / 8]);
  expectRow(() => pairContrast(tf.fill([4, 2], 0.5), tf.fill([4, 2], 0.5), 0.5), [Math.log(7)]);
});

test('promotions never accumulate, and a threshold above 1 allows none', () => {
  const sets = { trusted: Int32Array.of(0, -1, -1), noisy: Int32Array.of(-1, 1, 0) };
  expect([...promoted(sets, Float32Array.of(0, 0.9, 0.5), 0.8)]).toEqual([0, 1, -1]);
  expect([...promoted(sets, Float32Array.of(0, 0.5, 0.9), 0.8)]).toEqual([0, -1, 0]);
  expect([...promoted(sets, Float32Array.of(1, 1, 1), 1.01)]).toEqual([0, -1, -1]);
});

test('says which trusted labels are missing', async () => {
  const none = train(lnpV1, plantedPartition());
  await expect(none).rejects.toThrow(InputError);
  await expect(none).rejects.toThrow(/^lnp-v1 needs .* no label is marked as trusted/);
  await expect(train(lnpV2, plantedPartition({ trusted: 1 / 30 }))).rejects.toThrow('none in classes 1, 2 ');
});
