// Matrices are row-major. Rows go four at a time, so that each load of the vector serves four products.
import { both, get, mad, put, total } from './lanes';
import { dot } from './vectors';

export function dense(matrix: usize, x: usize, out: usize, rows: i32, columns: i32): void {
  const stride = (<usize>columns) << 3;
  const quads = stride & ~31;
  let row = 0;
  for (; row + 4 <= rows; row += 4) {
    const a = matrix + <usize>row * stride;
    const b = a + stride;
    const c = b + stride;
    const d = c + stride;
    let a0 = both(0),
      b0 = a0,
      c0 = a0,
      d0 = a0,
      a1 = a0,
      b1 = a0,
      c1 = a0,
      d1 = a0;
    let at: usize = 0;
    for (; at < quads; at += 32) {
      const x0 = v128.load(x + at);
      const x1 = v128.load(x + at, 16);
      a0 = mad(v128.load(a + at), x0, a0);
      a1 = mad(v128.load(a + at, 16), x1, a1);
      b0 = mad(v128.load(b + at), x0, b0);
      b1 = mad(v128.load(b + at, 16), x1, b1);
      c0 = mad(v128.load(c + at), x0, c0);
      c1 = mad(v128.load(c + at, 16), x1, c1);
      d0 = mad(v128.load(d + at), x0, d0);
      d1 = mad(v128.load(d + at, 16), x1, d1);
    }
    for (; at < stride; at += 8) {
      const last = v128.load64_zero(x + at);
      a0 = mad(v128.load64_zero(a + at), last, a0);
      b0 = mad(v128.load64_zero(b + at), last, b0);
      c0 = mad(v128.load64_zero(c + at), last, c0);
      d0 = mad(v128.load64_zero(d + at), last, d0);
    }
    const to = out + ((<usize>row) << 3);
    store<f64>(to, total(f64x2.add(a0, a1)));
    store<f64>(to, total(f64x2.add(b0, b1)), 8);
    store<f64>(to, total(f64x2.add(c0, c1)), 16);
    store<f64>(to, total(f64x2.add(d0, d1)), 24);
  }
  for (; row < rows; row++)
    store<f64>(out + ((<usize>row) << 3), dot(matrix + <usize>row * stride, x, columns));
}

export function denseTransposed(matrix: usize, x: usize, out: usize, rows: i32, columns: i32): void {
  const stride = (<usize>columns) << 3;
  const quads = stride & ~31;
  for (let i = 0; i < columns; i += 2) put(out, i, columns, both(0));
  let row = 0;
  for (; row + 4 <= rows; row += 4) {
    const a = matrix + <usize>row * stride;
    const b = a + stride;
    const c = b + stride;
    const d = c + stride;
    const from = x + ((<usize>row) << 3);
    const xa = v128.load64_splat(from);
    const xb = v128.load64_splat(from, 8);
    const xc = v128.load64_splat(from, 16);
    const xd = v128.load64_splat(from, 24);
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
      const first = load<f64>(a + at) * load<f64>(from) + load<f64>(b + at) * load<f64>(from, 8);
      const second = load<f64>(c + at) * load<f64>(from, 16) + load<f64>(d + at) * load<f64>(from, 24);
      store<f64>(out + at, load<f64>(out + at) + (first + second));
    }
  }
  for (; row < rows; row++) {
    const a = matrix + <usize>row * stride;
    const xa = v128.load64_splat(x + ((<usize>row) << 3));
    for (let i = 0; i < columns; i += 2)
      put(out, i, columns, mad(get(a, i, columns), xa, get(out, i, columns)));
  }
}

function index(list: usize, k: i32): i32 {
  return load<i32>(list + ((<usize>k) << 2));
}

function address(vector: usize, i: i32): usize {
  return vector + ((<usize>i) << 3);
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
