import fc from 'fast-check';
import { CholeskyDecomposition, inverse, Matrix } from 'ml-matrix';
import { expect, test } from 'vitest';
import { createRandom } from '../models/random.js';
import { denseMatrix } from './kernels.js';
import { plainWorkspace } from './plain.js';
import { simdWorkspace } from './simd.js';

test.each([simdWorkspace, plainWorkspace])('the inverse Cholesky factor matches ml-matrix: %o', (create) => {
  const property = fc.property(fc.integer({ min: 1, max: 23 }), fc.nat(), (size, seed) => {
    const root = Matrix.rand(size, size, { random: () => createRandom(seed++).uniform() });
    const matrix = root.mmul(root.transpose()).add(Matrix.eye(size));
    const workspace = create();
    const out = denseMatrix(workspace, size, size);
    workspace.cholesky(denseMatrix(workspace, size, size, matrix.to1DArray()), out);
    const expected = inverse(new CholeskyDecomposition(matrix).lowerTriangularMatrix).to1DArray();
    expect([...out.values]).toEqual(expected.map((value) => expect.closeTo(value, 10)));
  });
  fc.assert(property, { numRuns: 20 });
});
