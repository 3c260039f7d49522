// The exact block update for each kind of evidence. Each returns the sum of the new counts.
import { omega } from './elementary';
import { accumulate, both, clamp, get, put, total } from './lanes';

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
  let sum = both(0);
  const unseen = both(s * missed);
  for (let i = 0; i < n; i += 2) {
    const c = floor(get(cavity, i, n));
    const y = get(ys, i, n);
    const seen = f64x2.gt(y, both(0));
    const ratio = v128.bitselect(positive(f64x2.div(y, f64x2.mul(c, both(s)))), both(1), seen);
    const w = inline.always(omega(both(rate), ratio, get(ws, i, n)));
    put(ws, i, n, w);
    const fitted = v128.bitselect(f64x2.div(y, w), f64x2.mul(c, unseen), seen);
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
  let sum = both(0);
  const precision = both(1 / variance);
  for (let i = 0; i < n; i += 2) {
    const c = floor(get(cavity, i, n));
    const y = get(ys, i, n);
    const a = v128.and(f64x2.mul(y, precision), f64x2.eq(y, y));
    const w = inline.always(omega(a, positive(f64x2.mul(c, both(s / variance))), get(ws, i, n)));
    put(ws, i, n, w);
    sum = accumulate(
      sum,
      i,
      n,
      inline.always(settle(y, f64x2.mul(w, both(variance)), c, s, counts, u, i, n)),
    );
  }
  return total(sum);
}
