// Kernel calls that any workspace must answer as the plain one does.
import { layoutOf } from '../../compute/blocks/stack.js';
import { formula } from '../../compute/device/formula.js';
import type { PortableWorkspace } from '../../compute/device/workspace.js';
import { type Block, type Dense, denseMatrix, type Vector } from '../../compute/kernels.js';

/** Some work, and the vectors that it leaves its answer in. */
export type Job = [work: () => void, wanted: Vector[]];
type Case = (w: PortableWorkspace, draw: Draw) => Job;
type Draw = (length: number, low?: number, high?: number) => Vector;

export function drawFrom(w: PortableWorkspace, seed: number): Draw {
  const next = (): number => (seed = (seed * 48_271 + 11) % 2_147_483_647) / 2_147_483_647;
  return (length, low = 0.5, high = 2) => w.vector(Array.from({ length }, () => low + (high - low) * next()));
}

const N = 77;
const matrix = (draw: Draw, rows: number, columns: number): Dense => ({
  rows,
  columns,
  values: draw(rows * columns),
});

function makeDefinite(values: Vector, size: number, used = size): void {
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++)
      values[i * size + j] = values[j * size + i] =
        i >= used ? 0 : values[i * size + j] + (i === j ? 2 * size : 0);
  }
}

const EVERY_OPERATION = formula((op, a, b, factor) => {
  const { abs, sqrt, log, exp, log1p, expm1, add, sub, mul, div, min, max } = op;
  const { less, equal, missing, and, or, not, select } = op;
  const known = select(missing(a), 1, a);
  const test = or(and(less(known, b), not(missing(a))), equal(known, 2));
  return {
    out: [
      select(test, sqrt(abs(sub(known, b))), div(exp(b), log(add(known, 1)))),
      log1p(mul(b, factor)),
      expm1(mul(b, factor)),
      a,
    ],
    sum: [min(known, b), 1],
    max: [sub(0, max(known, b))],
  };
});

/** Every pairing of readings from none to a billion with cavities far below and above them. */
const scaling =
  (kernel: 'scaleClipped' | 'scalePoisson' | 'scaleGaussian', parameter: number): Case =>
  (w) => {
    const [ys, cs] = [
      [NaN, 0, 0.01, 1, 30, 1e4, 1e9],
      [1e-6, 0.3, 1, 25, 1e4, 1e9],
    ];
    const cavity = w.vector(ys.flatMap(() => cs));
    const [omega, counts, scaling] = [0, 1, 2].map(() => w.vector(cavity.length).fill(1));
    const block: Block = { readings: w.vector(ys.flatMap((y) => cs.map(() => y))), omega, counts, scaling };
    const [scale, total] = [w.vector([1.5]), w.vector(1)];
    // Omega means nothing where the reading is not positive.
    const firm = w.vector(cavity.length);
    const work = (): void => {
      w[kernel](cavity, scale, parameter, block, total);
      w.firmness(block, 0, 1e9, firm);
    };
    return [work, [counts, scaling, firm, total]];
  };

const reductions =
  (length: number): Case =>
  (w, draw) => {
    const [a, b, c, into] = [draw(length), draw(length), draw(length, -3, 1), w.vector(5).fill(7)];
    const weights = draw(length).fill(NaN, 1, 2).fill(0, 2, 3);
    const work = (): void => {
      w.sum(a, into.subarray(0, 1));
      w.dot(a, b, into.subarray(1, 2));
      w.largest(c, into.subarray(2, 3));
      w.weightedLog(weights, a, into.subarray(3, 4));
      w.mismatch(a, b, c, into.subarray(4, 5));
    };
    return [work, [into]];
  };

export const CASES: Record<string, Case> = {
  'elementwise kernels, in place and not'(w, draw) {
    const [a, b, factor, out] = [draw(N), draw(N), draw(1), [0, 1, 2, 3].map(() => w.vector(N))];
    const readings = draw(N).fill(NaN, 3, 9);
    const work = (): void => {
      w.multiply(a, b, out[0]);
      w.multiplyAdd(out[0], a, b, out[0]);
      w.addScaled(out[0], factor, a, out[1]);
      w.addScaled(out[1], -0.25, b, out[1]);
      w.log(out[1], out[2]);
      w.exp(a, a);
      w.divide(a, b, b);
      w.squareRoot(b, b);
      w.firmness({ readings, omega: a, counts: a, scaling: a }, 1, 0.5, out[3]);
    };
    return [work, [a, b, ...out]];
  },
  'every operation of a formula'(w, draw) {
    const [a, b] = [draw(N).fill(NaN, 5, 9).fill(2, 9, 12), draw(N)];
    const results = [1e-3, 0.25].map(() => [N, N, N, N, 1, 1, 1].map((length) => w.vector(length)));
    return [
      () => [1e-3, 0.25].forEach((factor, k) => w.map(EVERY_OPERATION, [a, b, factor], results[k])),
      results.flat(),
    ];
  },
  reductions: reductions(N),
  'reductions of nothing': reductions(0),
  'long reductions': reductions(9000),
  'copies, fills and overlapping views'(w, draw) {
    const [stack, a, total] = [draw(30), draw(10), w.vector(1)];
    const work = (): void => {
      w.copy(a, stack.subarray(5, 15));
      w.fill(stack.subarray(12, 20), 3);
      w.sum(stack, total);
      w.multiply(stack.subarray(0, 10), stack.subarray(10, 20), a);
      w.addScaled(stack, total, stack, stack);
      w.fill(a.subarray(8), total);
    };
    return [work, [stack.subarray(3, 20), stack, a]];
  },
  'gather and scatter'(w, draw) {
    const [a, out] = [draw(6).fill(NaN, 4, 5), [draw(4), draw(9), draw(9)]];
    const [repeated, distinct] = [w.indices([5, 0, 4, 0]), w.indices([8, 1, 2, 6, 0, 4])];
    const work = (): void => {
      w.gather(a, repeated, out[0]);
      w.scatter(a, distinct, out[1]);
      w.scatterAdd(a.subarray(0, 4), repeated, out[2]);
    };
    return [work, out];
  },
  'dense products'(w, draw) {
    const [m, x, out] = [matrix(draw, 13, N), draw(N), [w.vector(13), w.vector(N)]];
    return [() => (w.dense(m, x, out[0]), w.denseTransposed(m, out[0], out[1])), out];
  },
  'sparse products'(w, draw) {
    const pattern = { starts: w.indices([0, 2, 2, 6, 7, 8]), columns: w.indices([4, 0, 0, 1, 2, 4, 0, 2]) };
    const [values, x, out] = [draw(8), draw(5), [draw(5), draw(5)]];
    return [
      () => (w.sparse(pattern, values, x, out[0]), w.sparseTransposed(pattern, values, x, out[1])),
      out,
    ];
  },
  'matrix products'(w, draw) {
    const shapes = [9, 130].map((k) => [
      matrix(draw, 5, k),
      matrix(draw, k, 5),
      matrix(draw, k, 3),
      matrix(draw, 5, 3),
    ]);
    const work = (): void => {
      for (const [a, transposed, b, out] of shapes) {
        w.addProduct(a, b, out, 2);
        w.addTransposedProduct(transposed, b, out, -0.5);
      }
    };
    return [work, shapes.map((shape) => shape[3].values)];
  },
  cholesky(w, draw) {
    const pairs = [1, 7, 7].map((n) => [matrix(draw, n, n), denseMatrix(w, n, n)]);
    for (const [a] of pairs) makeDefinite(a.values, a.rows);
    return [
      () => pairs.forEach(([a, inverse]) => w.cholesky(a, inverse)),
      pairs.flat().map(({ values }) => values),
    ];
  },
  'block kernels'(w, draw) {
    const layout = layoutOf(w, [
      [0, 5, 2, 7],
      [6, 1, 3],
    ]);
    const stack = (): Vector => {
      const values = draw(32);
      for (let k = 16; k < 32; k++) if (k % 4 === 3 || k >= 28) values[k] = 0;
      return values;
    };
    const [a, b, prior, x, y] = [stack(), stack(), stack(), draw(8), draw(8).fill(50, 2, 4)];
    makeDefinite(prior.subarray(0, 16), 4);
    makeDefinite(prior.subarray(16), 4, 3);
    const [stacks, vectors] = [Array.from({ length: 9 }, stack), [draw(8), draw(8), draw(8)]];
    const work = (): void => {
      w.blockProduct(layout, a, b, stacks[0]);
      w.blockProduct(layout, a, b, stacks[1], { form: 'transposed', transposeA: true });
      w.blockProduct(layout, a, b, stacks[2], { form: 'symmetric', add: true });
      w.blockInvert(layout, prior, y, stacks[3]);
      w.blockCondition(layout, prior, stacks[3], y, stacks[4]);
      w.blockScaleRows(layout, a, 2, x, b, stacks[5]);
      w.blockAddDiagonal(layout, stacks[6], -1, x, 0.1);
      w.blockAddOuter(layout, stacks[7], 3, x);
      w.blockAddTrades(layout, stacks[8], a, x, y, x);
      w.blockApply(layout, a, x, vectors[0]);
      w.blockRowDots(layout, a, b, vectors[1]);
      w.blockDiagonal(layout, a, vectors[2]);
    };
    return [work, [...stacks, ...vectors]];
  },
  'exact scaling': scaling('scaleClipped', 1e100),
  'clipped scaling': scaling('scaleClipped', 3),
  'Poisson scaling': scaling('scalePoisson', 0.7),
  'Gaussian scaling': scaling('scaleGaussian', 4),
};

/** Forward-backward sweeps on a chain of 7 steps with Poisson counts, with the last sweep's gaps. */
export function sweeps(w: PortableWorkspace, draw: Draw, count: number, zones = 20): Job {
  const [cavity, gaps] = [w.vector(zones), w.vector(7)];
  const steps = Array.from({ length: 7 }, () => ({
    moves: { rows: zones, columns: zones, values: draw(zones ** 2, 0.5 / zones, 1.3 / zones) },
    ...{ arrive: draw(zones), leave: draw(zones, 0.05, 0.15), readings: draw(zones, 5, 50).fill(NaN, 0, 1) },
    ...{
      forward: draw(zones),
      backward: draw(zones),
      omega: draw(zones),
      counts: draw(zones),
      scaling: draw(zones),
    },
  }));
  const sweep = (): void => {
    steps.forEach((step, t) => {
      if (t > 0) {
        w.multiply(steps[t - 1].forward, steps[t - 1].scaling, cavity);
        w.denseTransposed(steps[t - 1].moves, cavity, step.forward);
        w.addScaled(step.forward, 1, steps[t - 1].arrive, step.forward);
      }
      w.multiply(step.forward, step.backward, cavity);
      w.scalePoisson(cavity, 1, 0.9, step);
    });
    for (let t = 5; t >= 0; t--) {
      const [step, next] = [steps[t], steps[t + 1]];
      w.multiply(next.backward, next.scaling, cavity);
      w.dense(step.moves, cavity, step.backward);
      w.addScaled(step.backward, 1, step.leave, step.backward);
      w.multiply(step.forward, step.backward, cavity);
      w.mismatch(cavity, step.scaling, step.counts, gaps.subarray(t, t + 1));
      w.scalePoisson(cavity, 1, 0.9, step);
    }
  };
  return [() => Array.from({ length: count }, sweep), [...steps.map(({ counts }) => counts), gaps]];
}
