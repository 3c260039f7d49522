import * as tf from '@tensorflow/tfjs-core';

const SIZE = 16;
const TOLERANCE = 1e-3;

/** Runs log(M·x) on the current backend, and throws unless plain JavaScript agrees. A backend can load and not work. */
export async function probe(): Promise<void> {
  const matrix = Float32Array.from({ length: SIZE * SIZE }, (_, i) => 1 + ((i * i) % 13));
  const x = Float32Array.from({ length: SIZE }, (_, i) => 1 / (1 + i));
  const result = tf.tidy(() =>
    tf.log(tf.matMul(tf.tensor2d(matrix, [SIZE, SIZE]), tf.tensor2d(x, [SIZE, 1]))),
  );
  const values = await result.data();
  result.dispose();
  for (let row = 0; row < SIZE; row++) {
    const expected = Math.log(x.reduce((sum, value, i) => sum + matrix[row * SIZE + i] * value, 0));
    if (!(Math.abs(values[row] - expected) <= TOLERANCE))
      throw new Error(`a test product gave ${values[row]} where the CPU gives ${expected.toFixed(4)}`);
  }
}
