// Wright's omega: the w with w + log w = z.
import { expLanes, logLanes } from './elementary';
import { both, get, mad, put } from './lanes';

function coldOmega(z: v128): v128 {
  const large = f64x2.pmax(z, both(1));
  const small = expLanes(f64x2.pmin(z, both(1)));
  return v128.bitselect(
    f64x2.sub(large, logLanes(large)),
    f64x2.div(small, f64x2.add(small, both(1))),
    f64x2.gt(z, both(1)),
  );
}

/** slope·y + offset, where a missing reading counts as zero. */
function linear(y: v128, slope: f64, offset: f64): v128 {
  return mad(v128.and(y, f64x2.eq(y, y)), both(slope), both(offset));
}

/** Whether closing the gap would change either lane of w by more than about `share` of itself. */
function isFar(w: v128, gap: v128, share: f64): bool {
  return v128.any_true(f64x2.gt(f64x2.abs(gap), mad(w, both(share), both(share))));
}

/** One step of the fourth-order iteration of Fritsch, Shafer and Crowley. */
function refine(w: v128, gap: v128): v128 {
  const slope = f64x2.add(w, both(1));
  const t = f64x2.mul(slope, mad(gap, both(2.0 / 3), slope));
  const change = f64x2.div(f64x2.mul(gap, mad(gap, both(-0.5), t)), f64x2.mul(slope, f64x2.sub(t, gap)));
  return mad(w, change, w);
}

/**
 * Sets each w to ω(slope·y + offset + log b), starting from the positive guesses in `ws`. A guess from the last
 * sweep usually costs one logarithm. A round is two short loops, since a processor overlaps their iterations,
 * where in one long loop it would wait on each division. `gaps` is scratch, and zero for finished pairs.
 */
export function omega(ys: usize, slope: f64, offset: f64, bs: usize, ws: usize, gaps: usize, n: i32): void {
  for (let round = 0, unfinished = true; unfinished && round < 8; round++) {
    for (let i = 0; i < n; i += 2) {
      if (round > 0 && !v128.any_true(get(gaps, i, n))) continue;
      const w = get(ws, i, n);
      const rest = f64x2.sub(inline.always(linear(get(ys, i, n), slope, offset)), w);
      put(gaps, i, n, f64x2.add(rest, inline.always(logLanes(f64x2.div(get(bs, i, n), w)))));
    }
    unfinished = false;
    for (let i = 0; i < n; i += 2) {
      const gap = get(gaps, i, n);
      if (!v128.any_true(gap)) continue;
      const w = get(ws, i, n);
      if (inline.always(isFar(w, gap, 1e-3))) unfinished = true;
      else put(gaps, i, n, both(0));
      if (round == 0 && inline.always(isFar(w, gap, 0.5))) {
        put(ws, i, n, coldOmega(f64x2.add(linear(get(ys, i, n), slope, offset), logLanes(get(bs, i, n)))));
      } else {
        put(ws, i, n, inline.always(refine(w, gap)));
      }
    }
  }
}
