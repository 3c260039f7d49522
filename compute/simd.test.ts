import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { createRandom } from '../models/random.js';
import { plainWorkspace } from './plain.js';
import { simdWorkspace } from './simd.js';

const SIZES = [...Array.from({ length: 70 }, (_, i) => i + 1), 257];
const GUARD = -12345.678;
const simd = simdWorkspace();

/**
 * Runs `work` on both workspaces with the same draws, and compares its result and every vector that it made.
 * Each vector lies between guards, and at odd sizes off the 16-byte grid, as a slice of a stack may.
 */
function expectSame(size, work, { relative = 1e-13, absolute = 1e-12 } = {}) {
  const [actual, expected] = [simd, plainWorkspace()].map((workspace) => {
    const { uniform } = createRandom(size, 0);
    const [rooms, margin] = [[], 8 + (size % 2)];
    const vector = (length = size, draw = () => uniform(-1, 1)) => {
      rooms.push(workspace.vector(length + 2 * margin).fill(GUARD));
      const view = rooms.at(-1).subarray(margin, margin + length);
      view.set(view.map((_, i) => draw(i)));
      return view;
    };
    const matrix = (rows, columns) => ({ rows, columns, values: vector(rows * columns) });
    const among = (values) => () => values[Math.floor(uniform(0, values.length))];
    const result = work(workspace, { vector, matrix, among, uniform });
    const guards = rooms.flatMap((room) => [...room.subarray(0, margin), ...room.subarray(-margin)]);
    expect(
      guards.every((value) => value === GUARD),
      `guards at size ${size}`,
    ).toBe(true);
    return [[result ?? 0], ...rooms];
  });
  expected.forEach((values, k) => {
    const at = values.findIndex((value, i) =>
      Number.isNaN(value)
        ? k === 0 || !Number.isNaN(actual[k][i])
        : actual[k][i] !== value &&
          !(Math.abs(actual[k][i] - value) <= absolute + relative * Math.abs(value)),
    );
    expect(at, `size ${size}, vector ${k}: ${actual[k][at]} should be ${values[at]}`).toBe(-1);
  });
}

describe('SIMD equals the plain version', () => {
  const ELEMENTWISE = {
    sum: (w, a) => w.sum(a),
    dot: (w, a, b) => w.dot(a, b),
    largest: (w, a) => w.largest(a),
    multiply: (w, a, b, _, out) => w.multiply(a, b, out),
    divide: (w, a, b, _, out) => w.divide(a, b, out),
    squareRoot: (w, a, _b, _c, out) => w.squareRoot(a, out),
    multiplyAdd: (w, a, b, c, out) => w.multiplyAdd(a, b, c, out),
    addScaled: (w, a, b, _, out) => w.addScaled(a, 0.3, b, out),
    log: (w, a, _b, _c, out) => w.log(a, out),
    exp: (w, a, _b, _c, out) => w.exp(a, out),
    mismatch: (w, a, b, c) => w.mismatch(a, b, c),
  };

  it.each(Object.entries(ELEMENTWISE))('%s, also in place and on extremes', (_, kernel) => {
    for (const size of [0, ...SIZES]) {
      expectSame(size, (w, { vector }) => kernel(w, vector(), vector(), vector(), vector()));
      for (const alias of [0, 1, 2]) {
        expectSame(size, (w, { vector }) => {
          const inputs = [vector(), vector(), vector()];
          return kernel(w, ...inputs, inputs[alias]);
        });
      }
      expectSame(
        size,
        (w, { vector, among }) =>
          kernel(w, ...[0, 1, 2, 3].map(() => vector(size, among([0, 1e-100, 3, 1e12])))),
        { absolute: 0 },
      );
    }
  });

  it.each([0, -Infinity])('firmness of readings above %d', (least) => {
    for (const size of SIZES) {
      expectSame(size, (w, { vector, among }) => {
        const [readings, omega] = [vector(size, among([NaN, 0, 7])), vector(size, among([1e-200, 1, 1e12]))];
        for (const give of [0, 1]) w.firmness({ readings, omega }, least, give, vector());
      });
    }
  });

  it('weightedLog, which skips weights of zero and NaN', () => {
    for (const size of SIZES) {
      expectSame(size, (w, { vector, among }) => {
        const weights = vector(size, among([0, NaN, 0.5, 7]));
        return w.weightedLog(
          weights,
          vector(size, (i) => (weights[i] > 0 ? among([1e-100, 0.9, 1e12])() : 0)),
        );
      });
    }
  });

  it.each([1, 3, 4, 8, 13, 'square'])('dense products with %s rows or columns', (other) => {
    for (const size of SIZES) {
      const short = other === 'square' ? size : other;
      for (const [rows, columns] of [
        [size, short],
        [short, size],
      ]) {
        expectSame(size, (w, { vector, matrix }) => {
          const m = matrix(rows, columns);
          w.dense(m, vector(columns), vector(rows));
          w.denseTransposed(m, vector(rows), vector(columns));
        });
      }
    }
  });

  it('sparse products, with empty rows and unordered columns', () => {
    for (const size of SIZES) {
      expectSame(size, (w, { vector, among, uniform }) => {
        const [starts, columns] = [[0], []];
        for (let i = 0; i < size; i++) {
          const length = among([0, 1, 2, 5, size])();
          columns.push(...new Set(Array.from({ length }, () => Math.floor(uniform(0, size)))));
          starts.push(columns.length);
        }
        const [pattern, values] = [
          { starts: w.indices(starts), columns: w.indices(columns) },
          vector(columns.length),
        ];
        w.sparse(pattern, values, vector(), vector());
        w.sparseTransposed(pattern, values, vector(), vector());
      });
    }
  });

  it('matrix products, with each dimension ragged in turn and one past the depth of a pass', () => {
    for (const size of SIZES) {
      for (const [rows, inner, columns] of [
        [size, 3, 6],
        [5, size, 7],
        [8, 2, size],
      ]) {
        expectSame(size, (w, { matrix }) => {
          w.addProduct(matrix(rows, inner), matrix(inner, columns), matrix(rows, columns), -0.7);
          w.addTransposedProduct(matrix(inner, rows), matrix(inner, columns), matrix(rows, columns), 2);
        });
      }
    }
  });

  it.each([
    ...[1, 1.5, 1e100].map((limit) => ['scaleClipped', limit]),
    ...[1e-6, 1, 30, 800, 1e9].map((rate) => ['scalePoisson', rate]),
    ...[1e-6, 1, 400, 1e12].map((variance) => ['scaleGaussian', variance]),
  ])('%s at %d, from good and poor guesses', (kernel, parameter) => {
    for (const size of SIZES) {
      for (const extreme of [false, true]) {
        const work = (w, { vector, among, uniform }) => {
          const cavity = vector(
            size,
            extreme ? among([0, 1e-100, 1e-9, 1, 1e12, 1e100]) : () => uniform(0.1, 50),
          );
          const readings = vector(
            size,
            among(extreme ? [NaN, 0, 1e-100, 1e-3, 1, 1e12] : [NaN, 0, 1, 7, 40]),
          );
          const omega = vector(size, among([1e-200, 1e-100, 1e-3, 1, 2, 50, 1e12]));
          const block = { readings, omega, counts: vector(), scaling: vector() };
          const scale = extreme ? among([1e-50, 1, 1e50])() : 0.8;
          const cold = w[kernel](cavity, scale, parameter, block);
          const warm = { ...block, counts: vector(), scaling: vector() };
          w[kernel](cavity, 1.0005 * scale, parameter, warm);
          expect(omega.every((guess) => guess > 0 && guess < Infinity)).toBe(true);
          // Without a positive reading, omega is only a guess, and the versions may keep different ones.
          omega.set(omega.map((value, i) => (readings[i] > 0 ? value : 1)));
          return cold;
        };
        expectSame(size, work, { relative: 1e-11, absolute: 1e-250 });
      }
    }
  });
});

describe('log and exp', () => {
  const [input, out] = [simd.vector(1), simd.vector(1)];
  const ulps = (kernel, x) => {
    input[0] = x;
    simd[kernel](input, out);
    return Math.abs(out[0] - Math[kernel](x)) / (Number.EPSILON * Math.abs(Math[kernel](x)) || 1e-300);
  };
  const between = (low, high) =>
    fc.noBias(fc.integer({ min: 0, max: 2 ** 30 })).map((k) => low + ((high - low) * k) / 2 ** 30);

  it('log is within 3 units in the last place of Math.log, near 1 too', () => {
    const x = fc.oneof(between(-690, 709), between(-1, 1), between(-1e-9, 1e-9)).map(Math.exp);
    fc.assert(
      fc.property(x, (value) => ulps('log', value) <= 3),
      { numRuns: 5000, examples: [[1], [Math.SQRT2]] },
    );
  });

  it('exp is within 3 units in the last place of Math.exp', () => {
    const x = fc.oneof(between(-700, 700), between(-1, 1));
    fc.assert(
      fc.property(x, (value) => ulps('exp', value) <= 3),
      { numRuns: 5000, examples: [[0], [700], [-700]] },
    );
  });
});

describe('memory', () => {
  it('keeps earlier views valid as it grows', () => {
    const workspace = simdWorkspace();
    const [early, indices] = [workspace.vector([1, 2, 3]), workspace.indices([4, 5])];
    const late = workspace.vector(1_000_000);
    expect(late.buffer.byteLength).toBeGreaterThan(early.buffer.byteLength);
    expect(workspace.largest(late)).toBe(0);
    early[0] = 10;
    workspace.multiply(early, late.subarray(-3).fill(2), early);
    expect([...early, ...indices]).toEqual([20, 4, 6, 4, 5]);
  });

  it('is not shared between workspaces', () => {
    const [first, second] = [simdWorkspace(), simdWorkspace()];
    const [a, b] = [first.vector([1, 2]), second.vector([30, 40])];
    expect([first.sum(a), second.sum(b)]).toEqual([3, 70]);
  });

  it('refuses more than WebAssembly can address, and goes on working', () => {
    expect(() => simd.vector(2 ** 29 + 1)).toThrow(/more than 4 GiB/);
    expect(simd.sum(simd.vector([1, 2]))).toBe(3);
  });
});
