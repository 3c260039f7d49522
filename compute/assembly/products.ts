// Matrices are row-major. Rows go four at a time, so that each load of the vector serves four products, and
// come one from each quarter of the matrix, so that memory is read in four unbroken streams.
// V8 does a loop's loads before its arithmetic: more than about ten of them spill out of the registers.
import { both, get, mad, put, total } from './lanes';
import { dot } from './vectors';

function index(list: usize, k: i32): i32 {
  return load<i32>(list + ((<usize>k) << 2));
}

function address(vector: usize, i: i32): usize {
  return vector + ((<usize>i) << 3);
}

/** Adds the products of four neighbouring entries with `low` and `high`. */
function addFour(sum: v128, entries: usize, low: v128, high: v128): v128 {
  return f64x2.add(sum, mad(v128.load(entries), low, f64x2.mul(v128.load(entries, 16), high)));
}

export function dense(matrix: usize, x: usize, out: usize, rows: i32, columns: i32): void {
  const stride = (<usize>columns) << 3;
  const quads = stride & ~31;
  const quarter = rows >> 2;
  const apart = <usize>quarter * stride;
  for (let row = 0; row < quarter; row++) {
    const a = matrix + <usize>row * stride;
    const b = a + apart;
    const c = b + apart;
    const d = c + apart;
    let sumA = both(0),
      sumB = sumA,
      sumC = sumA,
      sumD = sumA;
    let at: usize = 0;
    for (; at < quads; at += 32) {
      const low = v128.load(x + at);
      const high = v128.load(x + at, 16);
      sumA = inline.always(addFour(sumA, a + at, low, high));
      sumB = inline.always(addFour(sumB, b + at, low, high));
      sumC = inline.always(addFour(sumC, c + at, low, high));
      sumD = inline.always(addFour(sumD, d + at, low, high));
    }
    for (; at < stride; at += 8) {
      const last = v128.load64_zero(x + at);
      sumA = mad(v128.load64_zero(a + at), last, sumA);
      sumB = mad(v128.load64_zero(b + at), last, sumB);
      sumC = mad(v128.load64_zero(c + at), last, sumC);
      sumD = mad(v128.load64_zero(d + at), last, sumD);
    }
    store<f64>(address(out, row), total(sumA));
    store<f64>(address(out, row + quarter), total(sumB));
    store<f64>(address(out, row + 2 * quarter), total(sumC));
    store<f64>(address(out, row + 3 * quarter), total(sumD));
  }
  for (let row = 4 * quarter; row < rows; row++)
    store<f64>(address(out, row), dot(matrix + <usize>row * stride, x, columns));
}

export function denseTransposed(matrix: usize, x: usize, out: usize, rows: i32, columns: i32): void {
  const stride = (<usize>columns) << 3;
  const quads = stride & ~31;
  for (let i = 0; i < columns; i += 2) put(out, i, columns, both(0));
  const quarter = rows >> 2;
  const apart = <usize>quarter * stride;
  for (let row = 0; row < quarter; row++) {
    const a = matrix + <usize>row * stride;
    const b = a + apart;
    const c = b + apart;
    const d = c + apart;
    const xa = v128.load64_splat(address(x, row));
    const xb = v128.load64_splat(address(x, row + quarter));
    const xc = v128.load64_splat(address(x, row + 2 * quarter));
    const xd = v128.load64_splat(address(x, row + 3 * quarter));
    let at: usize = 0;
    for (; at < quads; at += 32) {
      const low = f64x2.add(
        mad(v128.load(a + at), xa, f64x2.mul(v128.load(b + at), xb)),
        mad(v128.load(c + at), xc, f64x2.mul(v128.load(d + at), xd)),
      );
      const high = f64x2.add(
        mad(v128.load(a + at, 16), xa, f64x2.mul(v128.load(b + at, 16), xb)),
        mad(v128.load(c + at, 16), xc, f64x2.mul(v128.load(d + at, 16), xd)),
      );
      v128.store(out + at, f64x2.add(v128.load(out + at), low));
      v128.store(out + at, f64x2.add(v128.load(out + at, 16), high), 16);
    }
    for (; at < stride; at += 8) {
      const last = f64x2.add(
        mad(v128.load64_zero(a + at), xa, f64x2.mul(v128.load64_zero(b + at), xb)),
        mad(v128.load64_zero(c + at), xc, f64x2.mul(v128.load64_zero(d + at), xd)),
      );
      store<f64>(out + at, load<f64>(out + at) + f64x2.extract_lane(last, 0));
    }
  }
  for (let row = 4 * quarter; row < rows; row++) {
    const a = matrix + <usize>row * stride;
    const xa = v128.load64_splat(address(x, row));
    for (let i = 0; i < columns; i += 2)
      put(out, i, columns, mad(get(a, i, columns), xa, get(out, i, columns)));
  }
}

export function sparse(starts: usize, columns: usize, values: usize, x: usize, out: usize, rows: i32): void {
  for (let row = 0; row < rows; row++) {
    const end = index(starts, row + 1);
    let sum = both(0);
    let k = index(starts, row);
    for (; k + 2 <= end; k += 2) {
      const first = v128.load64_zero(address(x, index(columns, k)));
      sum = mad(
        v128.load(address(values, k)),
        v128.load64_lane(address(x, index(columns, k + 1)), first, 1),
        sum,
      );
    }
    const last = k < end ? load<f64>(address(values, k)) * load<f64>(address(x, index(columns, k))) : 0;
    store<f64>(address(out, row), total(sum) + last);
  }
}

export function sparseTransposed(
  starts: usize,
  columns: usize,
  values: usize,
  x: usize,
  out: usize,
  rows: i32,
): void {
  for (let i = 0; i < rows; i += 2) put(out, i, rows, both(0));
  for (let row = 0; row < rows; row++) {
    const end = index(starts, row + 1);
    const weight = load<f64>(address(x, row));
    let k = index(starts, row);
    for (; k + 2 <= end; k += 2) {
      const first = address(out, index(columns, k));
      const second = address(out, index(columns, k + 1));
      const sum = mad(
        v128.load(address(values, k)),
        both(weight),
        v128.load64_lane(second, v128.load64_zero(first), 1),
      );
      v128.store64_lane(first, sum, 0);
      v128.store64_lane(second, sum, 1);
    }
    if (k < end) {
      const last = address(out, index(columns, k));
      store<f64>(last, load<f64>(last) + load<f64>(address(values, k)) * weight);
    }
  }
}
