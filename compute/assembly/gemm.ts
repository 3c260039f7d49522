// C += factor·A·B, in tiles of 4 × 4 that stay in registers. Strides are in bytes.
// A is read one element at a time, so swapping its two strides transposes it at no cost.
import { both, get, mad, put } from './lanes';

/** Rows of B per pass: a strip of B this long stays in the first-level cache. */
const DEPTH = 256;

function write(c: usize, scale: v128, low: v128, high: v128, add: bool): void {
  v128.store(c, add ? mad(low, scale, v128.load(c)) : f64x2.mul(low, scale));
  v128.store(c, add ? mad(high, scale, v128.load(c, 16)) : f64x2.mul(high, scale), 16);
}

export function tile(
  a: usize,
  aRow: usize,
  aColumn: usize,
  b: usize,
  bRow: usize,
  c: usize,
  cRow: usize,
  depth: i32,
  factor: f64,
  add: bool,
): void {
  let p0 = both(0),
    p1 = p0,
    q0 = p0,
    q1 = p0,
    r0 = p0,
    r1 = p0,
    s0 = p0,
    s1 = p0;
  for (let k = 0; k < depth; k++) {
    const low = v128.load(b);
    const high = v128.load(b, 16);
    let x = v128.load64_splat(a);
    p0 = mad(x, low, p0);
    p1 = mad(x, high, p1);
    x = v128.load64_splat(a + aRow);
    q0 = mad(x, low, q0);
    q1 = mad(x, high, q1);
    x = v128.load64_splat(a + 2 * aRow);
    r0 = mad(x, low, r0);
    r1 = mad(x, high, r1);
    x = v128.load64_splat(a + 3 * aRow);
    s0 = mad(x, low, s0);
    s1 = mad(x, high, s1);
    a += aColumn;
    b += bRow;
  }
  const scale = both(factor);
  inline.always(write(c, scale, p0, p1, add));
  inline.always(write(c + cRow, scale, q0, q1, add));
  inline.always(write(c + 2 * cRow, scale, r0, r1, add));
  inline.always(write(c + 3 * cRow, scale, s0, s1, add));
}

/** One row of C, from column `first` on: the edges that whole tiles leave. */
function edge(
  a: usize,
  aColumn: usize,
  b: usize,
  bRow: usize,
  c: usize,
  first: i32,
  columns: i32,
  depth: i32,
  factor: f64,
): void {
  for (let j = first; j < columns; j += 2) {
    let sum = both(0);
    for (let k: usize = 0; k < <usize>depth; k++) {
      sum = mad(v128.load64_splat(a + k * aColumn), get(b + k * bRow, j, columns), sum);
    }
    put(c, j, columns, mad(sum, both(factor), get(c, j, columns)));
  }
}

export function gemm(
  a: usize,
  aRow: usize,
  aColumn: usize,
  b: usize,
  bRow: usize,
  c: usize,
  cRow: usize,
  rows: i32,
  inner: i32,
  columns: i32,
  factor: f64,
): void {
  const wholeRows = rows & ~3;
  const wholeColumns = columns & ~3;
  for (let k = 0; k < inner; k += DEPTH) {
    const depth = min(DEPTH, inner - k);
    const left = a + <usize>k * aColumn;
    const right = b + <usize>k * bRow;
    for (let j: usize = 0; j < <usize>wholeColumns; j += 4) {
      for (let i: usize = 0; i < <usize>wholeRows; i += 4) {
        tile(
          left + i * aRow,
          aRow,
          aColumn,
          right + (j << 3),
          bRow,
          c + i * cRow + (j << 3),
          cRow,
          depth,
          factor,
          true,
        );
      }
    }
    for (let i = 0; i < rows; i++) {
      const first = i < wholeRows ? wholeColumns : 0;
      edge(left + <usize>i * aRow, aColumn, right, bRow, c + <usize>i * cRow, first, columns, depth, factor);
    }
  }
}
