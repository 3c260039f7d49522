// Kernels that pass once over a stack's rows. Vectors are in the members' own order, and padding is skipped.
import { both, mad, total } from './lanes';

function memberAt(members: usize, slot: usize): i32 {
  return load<i32>(members + (slot << 2));
}

function entryOf(vector: usize, member: i32): usize {
  return vector + ((<usize>member) << 3);
}

function gather(members: usize, size: usize, vector: usize, out: usize): void {
  for (let k: usize = 0; k < size; k++) {
    const member = memberAt(members, k);
    store<f64>(out + (k << 3), member < 0 ? 0 : load<f64>(entryOf(vector, member)));
  }
}

function rowDot(a: usize, b: usize, row: usize): f64 {
  let low = both(0);
  let high = low;
  for (let at: usize = 0; at < row; at += 32) {
    low = mad(v128.load(a + at), v128.load(b + at), low);
    high = mad(v128.load(a + at, 16), v128.load(b + at, 16), high);
  }
  return total(f64x2.add(low, high));
}

/** out = plus + factor·a */
function scaleRow(a: usize, factor: f64, plus: usize, out: usize, row: usize): void {
  const scale = both(factor);
  for (let at: usize = 0; at < row; at += 32) {
    v128.store(out + at, mad(scale, v128.load(a + at), v128.load(plus + at)));
    v128.store(out + at, mad(scale, v128.load(a + at, 16), v128.load(plus + at, 16)), 16);
  }
}

export function blockApply(
  count: i32,
  size: usize,
  members: usize,
  scratch: usize,
  a: usize,
  x: usize,
  out: usize,
): void {
  const row = size << 3;
  for (let block = 0; block < count; block++, members += size << 2) {
    gather(members, size, x, scratch);
    for (let k: usize = 0; k < size; k++, a += row) {
      const member = memberAt(members, k);
      if (member >= 0) store<f64>(entryOf(out, member), inline.always(rowDot(a, scratch, row)));
    }
  }
}

export function blockRowDots(
  count: usize,
  size: usize,
  members: usize,
  a: usize,
  b: usize,
  out: usize,
): void {
  const row = size << 3;
  for (let slot: usize = 0; slot < count * size; slot++, a += row, b += row) {
    const member = memberAt(members, slot);
    if (member >= 0) store<f64>(entryOf(out, member), inline.always(rowDot(a, b, row)));
  }
}

export function blockScaleRows(
  count: usize,
  size: usize,
  members: usize,
  a: usize,
  factor: f64,
  weights: usize,
  plus: usize,
  out: usize,
): void {
  const row = size << 3;
  for (let slot: usize = 0; slot < count * size; slot++, a += row, plus += row, out += row) {
    const member = memberAt(members, slot);
    const weight = member < 0 ? 0 : factor * load<f64>(entryOf(weights, member));
    inline.always(scaleRow(a, weight, plus, out, row));
  }
}

export function blockDiagonal(count: i32, size: usize, members: usize, a: usize, out: usize): void {
  for (let block = 0; block < count; block++, members += size << 2) {
    for (let k: usize = 0; k < size; k++, a += size << 3) {
      const member = memberAt(members, k);
      if (member >= 0) store<f64>(entryOf(out, member), load<f64>(a + (k << 3)));
    }
  }
}

export function blockAddDiagonal(
  count: i32,
  size: usize,
  members: usize,
  a: usize,
  factor: f64,
  x: usize,
  least: f64,
): void {
  for (let block = 0; block < count; block++, members += size << 2) {
    for (let k: usize = 0; k < size; k++, a += size << 3) {
      const member = memberAt(members, k);
      const at = a + (k << 3);
      if (member >= 0) store<f64>(at, max(load<f64>(at) + factor * load<f64>(entryOf(x, member)), least));
    }
  }
}

function addOuter(a: usize, factor: f64, x: usize, row: usize): void {
  for (let at: usize = 0; at < row; at += 8, a += row)
    inline.always(scaleRow(x, factor * load<f64>(x + at), a, a, row));
}

export function blockAddOuter(
  count: i32,
  size: usize,
  members: usize,
  scratch: usize,
  a: usize,
  factor: f64,
  x: usize,
): void {
  for (let block = 0; block < count; block++, members += size << 2, a += (size * size) << 3) {
    gather(members, size, x, scratch);
    addOuter(a, factor, scratch, size << 3);
  }
}

export function blockCondition(
  count: i32,
  size: usize,
  members: usize,
  scratch: usize,
  prior: usize,
  precision: usize,
  noise: usize,
  out: usize,
): void {
  const row = size << 3;
  for (let block = 0; block < count; block++, members += size << 2) {
    gather(members, size, noise, scratch);
    for (let own: usize = 0; own < row; own += 8, prior += row, precision += row, out += row) {
      const variance = load<f64>(scratch + own);
      const scale = both(-variance);
      for (let at: usize = 0; at < row; at += 16)
        v128.store(out + at, f64x2.mul(f64x2.mul(scale, v128.load(scratch + at)), v128.load(precision + at)));
      const left = variance * load<f64>(precision + own);
      const gain = left < 0.5 ? 1 - left : rowDot(precision, prior, row);
      store<f64>(out + own, max(variance * gain, 0));
    }
  }
}

export function blockAddTrades(
  count: i32,
  size: usize,
  members: usize,
  scratch: usize,
  a: usize,
  chances: usize,
  counts: usize,
  outside: usize,
  extras: usize,
): void {
  const row = size << 3;
  const local = scratch + row;
  for (let block = 0; block < count; block++, members += size << 2, a += size * row, chances += size * row) {
    for (let i: usize = 0; i < size; i++) {
      const member = memberAt(members, i);
      const extra = member < 0 ? 0 : load<f64>(entryOf(extras, member));
      if (extra == 0) continue;
      gather(members, size, counts, local);
      let trade = load<f64>(entryOf(outside, member));
      for (let j: usize = 0; j < size; j++) {
        const sent = load<f64>(local + (i << 3)) * load<f64>(chances + i * row + (j << 3));
        const part =
          j == i ? 0 : sent + load<f64>(local + (j << 3)) * load<f64>(chances + j * row + (i << 3));
        store<f64>(scratch + (j << 3), part);
        trade += part;
      }
      store<f64>(scratch + (i << 3), -trade);
      addOuter(a, extra / (trade * trade), scratch, row);
    }
  }
}
