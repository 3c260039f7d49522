import { all, put } from './lanes';

/** Bytes that are summed in float32 before they join a float64 total, so that a long sum stays accurate. */
const BLOCK: usize = 512;

function sumOf(x: usize, end: usize): f64 {
  let total: f64 = 0;
  while (x + 16 <= end) {
    let sum = all(0);
    for (const stop = min(end, x + BLOCK); x + 16 <= stop; x += 16) sum = f32x4.add(sum, v128.load(x));
    total += <f64>(f32x4.extract_lane(sum, 0) + f32x4.extract_lane(sum, 1));
    total += <f64>(f32x4.extract_lane(sum, 2) + f32x4.extract_lane(sum, 3));
  }
  for (; x < end; x += 4) total += load<f32>(x);
  return total;
}

export function sum(x: usize, out: usize, outer: i32, length: i32, inner: i32, factor: f64): void {
  const row = (<usize>inner) << 2;
  for (let i = 0; i < outer; i++, out += row) {
    if (inner == 1) {
      store<f32>(out, <f32>(factor * inline.always(sumOf(x, x + length * row))));
      x += length * row;
      continue;
    }
    memory.fill(out, 0, row);
    for (let k = 0; k < length; k++, x += row)
      for (let at: usize = 0; at < row; at += 16)
        inline.always(put(out + at, row - at, f32x4.add(v128.load(out + at), v128.load(x + at))));
    for (let at = out; at < out + row; at += 4) store<f32>(at, <f32>(factor * load<f32>(at)));
  }
}

export function rowMaxima(x: usize, out: usize, rows: i32, columns: i32): void {
  const row = (<usize>columns) << 2;
  for (let i = 0; i < rows; i++, x += row, out += 4) {
    let most = v128.load32_splat(x);
    let at: usize = 0;
    for (; at + 16 <= row; at += 16) most = f32x4.pmax(most, v128.load(x + at));
    for (; at < row; at += 4) most = f32x4.pmax(most, v128.load32_splat(x + at));
    most = f32x4.pmax(most, f32x4.shuffle(most, most, 2, 3, 0, 1));
    v128.store32_lane(out, f32x4.pmax(most, f32x4.shuffle(most, most, 1, 0, 3, 2)), 0);
  }
}
