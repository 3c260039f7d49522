import { expLanes, logLanes } from './elementary';
import { all, put } from './lanes';

export function exp(x: usize, out: usize, length: i32): void {
  for (let at: usize = 0, end = (<usize>length) << 2; at < end; at += 16)
    inline.always(put(out + at, end - at, inline.always(expLanes(v128.load(x + at)))));
}

export function log(x: usize, out: usize, length: i32): void {
  for (let at: usize = 0, end = (<usize>length) << 2; at < end; at += 16)
    inline.always(put(out + at, end - at, inline.always(logLanes(v128.load(x + at)))));
}

export function relu(x: usize, out: usize, length: i32): void {
  for (let at: usize = 0, end = (<usize>length) << 2; at < end; at += 16)
    inline.always(put(out + at, end - at, f32x4.pmax(v128.load(x + at), all(0))));
}

export function step(x: usize, out: usize, length: i32, otherwise: f32): void {
  for (let at: usize = 0, end = (<usize>length) << 2; at < end; at += 16) {
    const value = v128.load(x + at);
    const stepped = v128.bitselect(all(1), all(otherwise), f32x4.gt(value, all(0)));
    inline.always(put(out + at, end - at, v128.bitselect(stepped, value, f32x4.eq(value, value))));
  }
}

/** In the order of OPERATIONS in ../../float32.ts. */
function apply(operation: i32, a: v128, b: v128): v128 {
  if (operation == 0) return f32x4.mul(a, b);
  if (operation == 1) return f32x4.add(a, b);
  if (operation == 2) return f32x4.sub(a, b);
  if (operation == 3) return f32x4.div(a, b);
  if (operation == 4) return v128.and(f32x4.eq(a, b), all(1));
  if (operation == 5) return v128.and(f32x4.gt(a, b), all(1));
  return v128.and(f32x4.ge(a, b), all(1));
}

export function combine(
  operation: i32,
  a: usize,
  aRow: usize,
  aRuns: bool,
  b: usize,
  bRow: usize,
  bRuns: bool,
  out: usize,
  rows: i32,
  columns: i32,
): void {
  const end = (<usize>columns) << 2;
  for (let i = 0; i < rows; i++, a += aRow, b += bRow, out += end) {
    const aFirst = v128.load32_splat(a),
      bFirst = v128.load32_splat(b);
    for (let at: usize = 0; at < end; at += 16) {
      let left = aFirst,
        right = bFirst;
      if (aRuns) left = v128.load(a + at);
      if (bRuns) right = v128.load(b + at);
      inline.always(put(out + at, end - at, inline.always(apply(operation, left, right))));
    }
  }
}
