import type { Dense, Pattern, Vector } from '../kernels.js';
import { type Formula, formula } from './formula.js';
import { TINY_32 } from './program.js';
import type { Operand, Recorder, Terms } from './recorder.js';
import { CLIPPED, GAUSSIAN, POISSON } from './scalings.js';
import { type Factor, mustMatch, type PortableWorkspace, type Scalar } from './workspace.js';

/** These stand for the CPU's 1e-300 and 700. */
const [LEAST, MAX_LOG] = [1e-37, 85];

export const MULTIPLY = formula(({ mul }, a, b) => ({ out: [mul(a, b)] }));
const DIVIDE = formula(({ div, max }, a, b) => ({ out: [div(a, max(b, LEAST))] }));
const SQUARE_ROOT = formula(({ sqrt, max }, a) => ({ out: [sqrt(max(a, 0))] }));
export const MULTIPLY_ADD = formula(({ add, mul }, a, b, c) => ({ out: [add(mul(a, b), c)] }));
const LOG = formula(({ log, max }, a) => ({ out: [log(max(a, LEAST))] }));
const EXP = formula(({ exp, min, max }, a) => ({ out: [exp(min(max(a, -MAX_LOG), MAX_LOG))] }));
export const CHOOSE = formula(({ less, select }, flag, a, b) => ({ out: [select(less(0, flag), a, b)] }));
const SUM = formula((_, a) => ({ sum: [a] }));
const DOT = formula(({ mul }, a, b) => ({ sum: [mul(a, b)] }));
const LARGEST = formula(({ abs }, a) => ({ max: [abs(a)] }));
const MISMATCH = formula(({ abs, sub, mul }, a, b, target) => ({ sum: [abs(sub(mul(a, b), target))] }));
// A missing weight is not positive on a device either.
const WEIGHTED_LOG = formula(({ less, log, mul, select }, weight, a) => ({
  sum: [select(less(0, weight), mul(weight, log(a)), 0)],
}));
const FIRMNESS = formula(({ add, div, less, select }, readings, omega, least, give) => ({
  out: [select(less(least, readings), div(omega, add(omega, give)), 0)],
}));

const countTo = (length: number): Int32Array => Int32Array.from({ length }, (_, k) => k);

function termsOf({ starts, columns }: Pattern, transposed: boolean): Terms {
  const rows = new Int32Array(starts[starts.length - 1]);
  for (let i = 0; i + 1 < starts.length; i++) rows.fill(i, starts[i], starts[i + 1]);
  const [entry, used] = [countTo(rows.length), columns.subarray(0, rows.length)];
  return transposed ? { to: used, from: rows, entry } : { to: rows, from: used, entry };
}

/** The first entries. As on the CPU, a kernel's vectors may be longer than it needs. */
const head = (vector: Vector, length: number): Vector =>
  vector.length > length ? vector.subarray(0, length) : vector;

/** What each kernel records. To give a kernel a device version, add it here. */
export function deviceKernels(device: Recorder): Partial<PortableWorkspace> {
  const trim = (inputs: readonly Factor[], length: number): Factor[] =>
    inputs.map((input) => (typeof input === 'number' ? input : head(input, length)));
  const each = (how: Formula, inputs: Factor[], out: Vector): void =>
    device.map(how, trim(inputs, out.length), [out]);

  function reduce(how: Formula, inputs: Vector[], into?: Scalar): number {
    if (!into)
      throw new TypeError('Within `run`, a reduction cannot return a number: give it a scalar to write to.');
    device.map(how, trim(inputs, inputs[0].length), [into]);
    return NaN;
  }
  function scale(how: Formula, inputs: Factor[], results: (Vector | undefined)[]): number {
    const { length } = inputs[0] as Vector;
    device.map(
      how,
      trim(inputs, length),
      results.map((result) => result && head(result, length)),
    );
    return NaN;
  }
  function sparse(pattern: Pattern, values: Vector, x: Vector, out: Vector, transposed: boolean): void {
    const [name, indices] = [transposed ? 'columns' : 'rows', [pattern.starts, pattern.columns]];
    device.copy(
      device.sparse(name, indices, () => termsOf(pattern, transposed), [values, x], out.length),
      out,
    );
  }
  function addProduct(a: Dense, b: Dense, out: Dense, factor: number, transposed: boolean): void {
    const product = device.product(a.values, b.values, [out.rows, b.rows, out.columns], transposed);
    const values = head(out.values, out.rows * out.columns);
    device.map(MULTIPLY_ADD, [factor, product, values], [values]);
  }
  const spread = (a: Operand, to: Int32Array, { length }: Vector): Operand =>
    device.sparse('scatter', [to], () => ({ to, from: countTo(to.length) }), [1, a], length);

  return {
    map: (how, inputs, results) => device.map(how, inputs, results),
    copy(from, out) {
      mustMatch(from, out);
      device.copy(from, out);
    },
    fill: (out, value) => device.copy(device.filled(value, out.length), out),
    gather(a, from, out) {
      const terms = (): Terms => ({ to: countTo(from.length), from });
      device.copy(device.sparse('gather', [from], terms, [1, a], from.length), head(out, from.length));
    },
    scatter(a, to, out) {
      device.map(CHOOSE, [spread(device.filled(1, a.length), to, out), spread(a, to, out), out], [out]);
    },
    scatterAdd: (a, to, out) => device.map(MULTIPLY_ADD, [1, spread(a, to, out), out], [out]),

    multiply: (a, b, out) => each(MULTIPLY, [a, b], out),
    divide: (a, b, out) => each(DIVIDE, [a, b], out),
    squareRoot: (a, out) => each(SQUARE_ROOT, [a], out),
    multiplyAdd: (a, b, c, out) => each(MULTIPLY_ADD, [a, b, c], out),
    addScaled: (a, factor, b, out) => each(MULTIPLY_ADD, [factor, b, a], out),
    log: (a, out) => each(LOG, [a], out),
    exp: (a, out) => each(EXP, [a], out),
    firmness: ({ readings, omega }, least, give, out) => each(FIRMNESS, [readings, omega, least, give], out),

    sum: (a, into) => reduce(SUM, [a], into),
    dot: (a, b, into) => reduce(DOT, [a, b], into),
    largest: (a, into) => (a.length > 0 ? reduce(LARGEST, [a], into) : reduce(SUM, [a], into)),
    weightedLog: (weights, a, into) => reduce(WEIGHTED_LOG, [weights, a], into),
    mismatch: (a, b, target, into) => reduce(MISMATCH, [a, b, target], into),

    dense: ({ rows, columns, values }, x, out) =>
      device.copy(device.product(values, x, [rows, columns, 1]), head(out, rows)),
    denseTransposed: ({ rows, columns, values }, x, out) =>
      device.copy(device.product(values, x, [columns, rows, 1], true), head(out, columns)),
    sparse: (pattern, values, x, out) => sparse(pattern, values, x, out, false),
    sparseTransposed: (pattern, values, x, out) => sparse(pattern, values, x, out, true),
    addProduct: (a, b, out, factor) => addProduct(a, b, out, factor, false),
    addTransposedProduct: (a, b, out, factor) => addProduct(a, b, out, factor, true),
    cholesky({ rows, values }, inverse) {
      const [factor, inverted] = device.cholesky(values, rows);
      device.copy(factor, head(values, rows ** 2));
      device.copy(inverted, head(inverse.values, rows ** 2));
    },

    scaleClipped: (c, s, limit, { readings, counts, scaling }, into) =>
      scale(CLIPPED, [c, s, readings, Math.min(limit, 1 / TINY_32)], [counts, scaling, into]),
    scalePoisson: (c, s, rate, { readings, omega, counts, scaling }, into) =>
      scale(POISSON, [c, s, readings, rate, omega], [counts, scaling, omega, into]),
    scaleGaussian: (c, s, variance, { readings, omega, counts, scaling }, into) =>
      scale(GAUSSIAN, [c, s, readings, variance, omega], [counts, scaling, omega, into]),
  };
}
