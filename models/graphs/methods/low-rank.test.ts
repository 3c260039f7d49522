import { Matrix, SingularValueDecomposition } from 'ml-matrix';
import { beforeAll, expect, test } from 'vitest';
import { readyTensors, tf } from '../../../compute/tensors.js';
import { createRandom } from '../../random.js';
import { tailEnergy, tailProjector } from './low-rank.js';

beforeAll(readyTensors);

const random = createRandom(5);
const drawn = (rows: number, columns: number) =>
  Matrix.rand(rows, columns, { random: () => random.normal() });
const h = drawn(12, 5);
const { diagonal, rightSingularVectors } = new SingularValueDecomposition(h);

async function penalty(matrix: Matrix, rank: number): Promise<number> {
  const rows = () => tf.tensor2d(matrix.to2DArray());
  const projector = await tailProjector(rows, rank);
  return tf.tidy(() => tailEnergy(rows(), projector).arraySync());
}

test.each([0, 2, 5])('the penalty is the squared singular values beyond rank %d, over N', async (rank) => {
  const tail = diagonal.slice(rank).reduce((sum, value) => sum + value ** 2, 0) / 12;
  expect(await penalty(h, rank)).toBeCloseTo(tail, 4);
  const rotation = new SingularValueDecomposition(drawn(5, 5)).leftSingularVectors;
  expect(await penalty(h.mmul(rotation), rank)).toBeCloseTo(tail, 4);
});

test('it is zero at a low rank', async () => {
  expect(await penalty(drawn(12, 2).mmul(drawn(2, 5)), 2)).toBeCloseTo(0, 4);
});

test('its gradient is 2H(I − VVᵀ)/N', async () => {
  const top = rightSingularVectors.subMatrix(0, 4, 0, 1);
  const wanted = Matrix.sub(h, h.mmul(top).mmul(top.transpose())).mul(2 / 12);
  const rows = () => tf.tensor2d(h.to2DArray());
  const projector = await tailProjector(rows, 2);
  const found = tf.tidy(() =>
    tf
      .grad((x) => tailEnergy(x as tf.Tensor2D, projector))(rows())
      .dataSync(),
  );
  expect([...found]).toEqual(wanted.to1DArray().map((value) => expect.closeTo(value, 4)));
});
