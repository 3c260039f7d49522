import { expLanes, logLanes } from './elementary';
import { accumulate, both, get, mad, pair, put, putPair, total } from './lanes';

export function sum(a: usize, n: i32): f64 {
  let result = both(0);
  for (let i = 0; i < n; i += 2) result = accumulate(result, i, n, get(a, i, n));
  return total(result);
}

export function dot(a: usize, b: usize, n: i32): f64 {
  let first = both(0);
  let second = both(0);
  let i = 0;
  for (; i + 4 <= n; i += 4) {
    const at = (<usize>i) << 3;
    first = mad(v128.load(a + at), v128.load(b + at), first);
    second = mad(v128.load(a + at, 16), v128.load(b + at, 16), second);
  }
  for (; i < n; i += 2) first = accumulate(first, i, n, f64x2.mul(get(a, i, n), get(b, i, n)));
  return total(f64x2.add(first, second));
}

export function largest(a: usize, n: i32): f64 {
  let result = both(0);
  for (let i = 0; i < n; i += 2) result = f64x2.pmax(result, f64x2.abs(get(a, i, n)));
  return max(f64x2.extract_lane(result, 0), f64x2.extract_lane(result, 1));
}

export function multiply(a: usize, b: usize, out: usize, n: i32): void {
  let i = 0;
  for (; i + 2 <= n; i += 2) putPair(out, i, f64x2.mul(pair(a, i), pair(b, i)));
  if (i < n) put(out, i, n, f64x2.mul(get(a, i, n), get(b, i, n)));
}

export function multiplyAdd(a: usize, b: usize, c: usize, out: usize, n: i32): void {
  let i = 0;
  for (; i + 2 <= n; i += 2) putPair(out, i, mad(pair(a, i), pair(b, i), pair(c, i)));
  if (i < n) put(out, i, n, mad(get(a, i, n), get(b, i, n), get(c, i, n)));
}

export function addScaled(a: usize, factor: f64, b: usize, out: usize, n: i32): void {
  const scale = both(factor);
  let i = 0;
  for (; i + 2 <= n; i += 2) putPair(out, i, mad(scale, pair(b, i), pair(a, i)));
  if (i < n) put(out, i, n, mad(scale, get(b, i, n), get(a, i, n)));
}

export function log(a: usize, out: usize, n: i32): void {
  for (let i = 0; i < n; i += 2)
    put(out, i, n, inline.always(logLanes(f64x2.pmax(get(a, i, n), both(1e-300)))));
}

export function exp(a: usize, out: usize, n: i32): void {
  for (let i = 0; i < n; i += 2) put(out, i, n, inline.always(expLanes(get(a, i, n))));
}

export function weightedLog(weights: usize, a: usize, n: i32): f64 {
  let result = both(0);
  for (let i = 0; i < n; i += 2) {
    const weight = get(weights, i, n);
    const term = f64x2.mul(weight, inline.always(logLanes(get(a, i, n))));
    result = accumulate(result, i, n, v128.and(term, f64x2.gt(weight, both(0))));
  }
  return total(result);
}

export function mismatch(a: usize, b: usize, target: usize, n: i32): f64 {
  let result = both(0);
  for (let i = 0; i < n; i += 2) {
    const gap = f64x2.sub(f64x2.mul(get(a, i, n), get(b, i, n)), get(target, i, n));
    result = accumulate(result, i, n, f64x2.abs(gap));
  }
  return total(result);
}

export function divide(a: usize, b: usize, out: usize, n: i32): void {
  for (let i = 0; i < n; i += 2)
    put(out, i, n, f64x2.div(get(a, i, n), f64x2.pmax(get(b, i, n), both(1e-300))));
}

export function squareRoot(a: usize, out: usize, n: i32): void {
  for (let i = 0; i < n; i += 2) put(out, i, n, f64x2.sqrt(f64x2.pmax(get(a, i, n), both(0))));
}
