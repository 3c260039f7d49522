import type { Dense } from '../kernels.js';
import { fill, sumOver } from '../loops.js';
import { type BlockKernels, SMALLEST_PIVOT } from './kernels.js';
import { plainStackKernels } from './plain-stack.js';

function addEntries(out: Dense, factor: number, b: Dense, a: (row: number, k: number) => number): void {
  fill(out.values, (at) => {
    const [row, column] = [Math.floor(at / out.columns), at % out.columns];
    return out.values[at] + factor * sumOver(b.rows, (k) => a(row, k) * b.values[k * b.columns + column]);
  });
}

function cholesky({ rows: n, values: l }: Dense, { values: inverse }: Dense): void {
  inverse.fill(0);
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      const rest = l[i * n + j] - sumOver(j, (k) => l[i * n + k] * l[j * n + k]);
      l[i * n + j] = j < i ? rest / l[j * n + j] : Math.sqrt(Math.max(rest, SMALLEST_PIVOT * l[i * n + i]));
    }
    for (let j = 0; j <= i; j++) {
      inverse[i * n + j] =
        (Number(i === j) - sumOver(i, (k) => l[i * n + k] * inverse[k * n + j])) / l[i * n + i];
    }
  }
}

export const plainBlockKernels: BlockKernels = {
  addProduct: (a, b, out, factor) => addEntries(out, factor, b, (i, k) => a.values[i * a.columns + k]),
  addTransposedProduct: (a, b, out, factor) =>
    addEntries(out, factor, b, (i, k) => a.values[k * a.columns + i]),
  cholesky,
  ...plainStackKernels(cholesky),
};
