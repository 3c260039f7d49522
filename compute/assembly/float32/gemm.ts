// C = A·B, in tiles of 4 × 8 that stay in registers. Strides are in bytes, and swapping a pair transposes.
import { all, mad, put } from './lanes';

/** Rows of B per pass. Eight columns of them are packed into the panel, which stays in the first-level cache. */
const DEPTH = 256;
/** Rows of A per pass, so that they stay in the second-level cache from one panel to the next. */
const HEIGHT = 256;

function pack(b: usize, bRow: usize, bColumn: usize, depth: i32, columns: i32, panel: usize): void {
  for (let k = 0; k < depth; k++, b += bRow, panel += 32) {
    if (bColumn == 4 && columns >= 8) {
      v128.store(panel, v128.load(b));
      v128.store(panel, v128.load(b, 16), 16);
    } else {
      for (let j = 0; j < 8; j++) store<f32>(panel + (j << 2), j < columns ? load<f32>(b + j * bColumn) : 0);
    }
  }
}

function finish(c: usize, room: isize, adding: bool, low: v128, high: v128): void {
  inline.always(put(c, room, adding ? f32x4.add(low, v128.load(c)) : low));
  inline.always(put(c + 16, room - 16, adding ? f32x4.add(high, v128.load(c, 16)) : high));
}

/** With fewer than four rows left, the last is computed again and not stored. */
function tile(
  a: usize,
  aRow: usize,
  aColumn: usize,
  panel: usize,
  depth: i32,
  c: usize,
  cRow: usize,
  rows: i32,
  room: isize,
  adding: bool,
): void {
  const second = aRow * min(1, rows - 1),
    third = aRow * min(2, rows - 1),
    fourth = aRow * min(3, rows - 1);
  let p0 = all(0),
    p1 = p0,
    q0 = p0,
    q1 = p0,
    r0 = p0,
    r1 = p0,
    s0 = p0,
    s1 = p0;
  for (const end = panel + (depth << 5); panel < end; panel += 32, a += aColumn) {
    const low = v128.load(panel);
    const high = v128.load(panel, 16);
    let x = v128.load32_splat(a);
    p0 = mad(x, low, p0);
    p1 = mad(x, high, p1);
    x = v128.load32_splat(a + second);
    q0 = mad(x, low, q0);
    q1 = mad(x, high, q1);
    x = v128.load32_splat(a + third);
    r0 = mad(x, low, r0);
    r1 = mad(x, high, r1);
    x = v128.load32_splat(a + fourth);
    s0 = mad(x, low, s0);
    s1 = mad(x, high, s1);
  }
  inline.always(finish(c, room, adding, p0, p1));
  if (rows > 1) inline.always(finish(c + cRow, room, adding, q0, q1));
  if (rows > 2) inline.always(finish(c + 2 * cRow, room, adding, r0, r1));
  if (rows > 3) inline.always(finish(c + 3 * cRow, room, adding, s0, s1));
}

export function gemm(
  a: usize,
  aRow: usize,
  aColumn: usize,
  b: usize,
  bRow: usize,
  bColumn: usize,
  c: usize,
  rows: i32,
  inner: i32,
  columns: i32,
  panel: usize,
): void {
  const cRow = (<usize>columns) << 2;
  for (let k = 0; k < inner; k += DEPTH) {
    const depth = min(DEPTH, inner - k);
    for (let top = 0; top < rows; top += HEIGHT) {
      for (let j = 0; j < columns; j += 8) {
        pack(b + k * bRow + j * bColumn, bRow, bColumn, depth, columns - j, panel);
        for (let i = top; i < min(rows, top + HEIGHT); i += 4) {
          const out = c + i * cRow + (j << 2);
          tile(
            a + i * aRow + k * aColumn,
            aRow,
            aColumn,
            panel,
            depth,
            out,
            cRow,
            rows - i,
            (columns - j) << 2,
            k > 0,
          );
        }
      }
    }
  }
}
