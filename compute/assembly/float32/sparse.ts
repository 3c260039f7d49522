// A strip of an output row stays in registers while the row's entries go by, and is stored once.
import { all, mad, put } from './lanes';

function wideStrip(entry: usize, end: usize, toValue: usize, x: usize, stride: usize, out: usize): void {
  let a = all(0),
    b = a,
    c = a,
    d = a,
    e = a,
    f = a,
    g = a,
    h = a;
  for (; entry < end; entry += 4) {
    const value = v128.load32_splat(entry + toValue);
    const row = x + <usize>load<u32>(entry) * stride;
    a = mad(value, v128.load(row), a);
    b = mad(value, v128.load(row, 16), b);
    c = mad(value, v128.load(row, 32), c);
    d = mad(value, v128.load(row, 48), d);
    e = mad(value, v128.load(row, 64), e);
    f = mad(value, v128.load(row, 80), f);
    g = mad(value, v128.load(row, 96), g);
    h = mad(value, v128.load(row, 112), h);
  }
  v128.store(out, a);
  v128.store(out, b, 16);
  v128.store(out, c, 32);
  v128.store(out, d, 48);
  v128.store(out, e, 64);
  v128.store(out, f, 80);
  v128.store(out, g, 96);
  v128.store(out, h, 112);
}

export function sparseProduct(
  starts: usize,
  indices: usize,
  values: usize,
  x: usize,
  out: usize,
  rows: i32,
  width: i32,
): void {
  const stride = (<usize>width) << 2;
  const toValue = values - indices;
  for (let i = 0; i < rows; i++, starts += 4, out += stride) {
    const first = indices + ((<usize>load<u32>(starts)) << 2);
    const end = indices + ((<usize>load<u32>(starts, 4)) << 2);
    let j: usize = 0;
    for (; j + 128 <= stride; j += 128) inline.always(wideStrip(first, end, toValue, x + j, stride, out + j));
    for (; j < stride; j += 32) {
      let low = all(0),
        high = low;
      for (let entry = first; entry < end; entry += 4) {
        const value = v128.load32_splat(entry + toValue);
        const row = x + j + <usize>load<u32>(entry) * stride;
        low = mad(value, v128.load(row), low);
        high = mad(value, v128.load(row, 16), high);
      }
      inline.always(put(out + j, stride - j, low));
      inline.always(put(out + j + 16, stride - j - 16, high));
    }
  }
}
