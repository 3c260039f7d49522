// The exact block update for each kind of evidence. Each returns the sum of the new counts.
// Until they are set, `u` and `counts` serve as omega's argument and scratch, so neither may be the cavity.
import { accumulate, both, clamp, get, put, total } from './lanes';
import { omega } from './omega';

const TINY: f64 = 1e-100;

/** Keeps omega's argument a normal number, far enough below TINY that it changes no answer. */
function positive(value: v128): v128 {
  return f64x2.pmax(value, both(1e-280));
}

function floor(value: v128): v128 {
  return f64x2.pmax(value, both(TINY));
}

/** Stores the counts and their scaling, leaving zones without a reading as they were expected. */
function settle(y: v128, fitted: v128, c: v128, s: f64, counts: usize, u: usize, i: i32, n: i32): v128 {
  const count = v128.bitselect(fitted, f64x2.mul(c, both(s)), f64x2.eq(y, y));
  put(counts, i, n, count);
  put(u, i, n, floor(f64x2.div(count, c)));
  return count;
}

export function scaleClipped(
  cavity: usize,
  s: f64,
  ys: usize,
  limit: f64,
  counts: usize,
  u: usize,
  n: i32,
): f64 {
  let sum = both(0);
  const low = both(s / limit);
  const high = both(s * limit);
  for (let i = 0; i < n; i += 2) {
    const c = floor(get(cavity, i, n));
    const y = get(ys, i, n);
    const fitted = clamp(y, f64x2.mul(c, low), f64x2.mul(c, high));
    sum = accumulate(sum, i, n, inline.always(settle(y, fitted, c, s, counts, u, i, n)));
  }
  return total(sum);
}

/** `missed` is exp(−rate). */
export function scalePoisson(
  cavity: usize,
  s: f64,
  ys: usize,
  rate: f64,
  missed: f64,
  ws: usize,
  counts: usize,
  u: usize,
  n: i32,
): f64 {
  for (let i = 0; i < n; i += 2) {
    const y = get(ys, i, n);
    const ratio = positive(f64x2.div(y, f64x2.mul(floor(get(cavity, i, n)), both(s))));
    put(u, i, n, v128.bitselect(ratio, both(1), f64x2.gt(y, both(0))));
  }
  omega(ys, 0, rate, u, ws, counts, n);
  let sum = both(0);
  const unseen = both(s * missed);
  for (let i = 0; i < n; i += 2) {
    const c = floor(get(cavity, i, n));
    const y = get(ys, i, n);
    const fitted = v128.bitselect(f64x2.div(y, get(ws, i, n)), f64x2.mul(c, unseen), f64x2.gt(y, both(0)));
    sum = accumulate(sum, i, n, inline.always(settle(y, fitted, c, s, counts, u, i, n)));
  }
  return total(sum);
}

export function scaleGaussian(
  cavity: usize,
  s: f64,
  ys: usize,
  variance: f64,
  ws: usize,
  counts: usize,
  u: usize,
  n: i32,
): f64 {
  const perCount = both(s / variance);
  for (let i = 0; i < n; i += 2) put(u, i, n, positive(f64x2.mul(floor(get(cavity, i, n)), perCount)));
  omega(ys, 1 / variance, 0, u, ws, counts, n);
  let sum = both(0);
  for (let i = 0; i < n; i += 2) {
    const c = floor(get(cavity, i, n));
    const fitted = f64x2.mul(get(ws, i, n), both(variance));
    sum = accumulate(sum, i, n, inline.always(settle(get(ys, i, n), fitted, c, s, counts, u, i, n)));
  }
  return total(sum);
}

export function firmness(ys: usize, ws: usize, least: f64, give: f64, out: usize, n: i32): void {
  for (let i = 0; i < n; i += 2) {
    const w = get(ws, i, n);
    put(out, i, n, v128.and(f64x2.div(w, f64x2.add(w, both(give))), f64x2.gt(get(ys, i, n), both(least))));
  }
}
