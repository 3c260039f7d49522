// exp and log on four lanes, accurate to a few units in the last place.
import { all, mad } from './lanes';

const LN2_HIGH: f32 = 0.693359375;
const LN2_LOW: f32 = -2.1219444e-4;
/** Below it the result would be subnormal, which slows all later arithmetic, so it is zero. */
const LOWEST: f32 = -86.5;
/** Adding it rounds to a whole number, which is then in the low bits. */
const ROUNDER: f32 = 12582912;

/** With x = k·log 2 + r, exp r is a Taylor polynomial. */
export function expLanes(unclamped: v128): v128 {
  const x = f32x4.pmin(f32x4.pmax(unclamped, all(LOWEST)), all(89));
  const rounded = mad(x, all(<f32>Math.LOG2E), all(ROUNDER));
  const k = f32x4.sub(rounded, all(ROUNDER));
  const r = mad(k, all(-LN2_LOW), mad(k, all(-LN2_HIGH), x));
  // Twice exp r, times 2^(k − 1), since 2^128 is not a float32.
  let twice = mad(mad(r, all(2.0 / 720), all(2.0 / 120)), r, all(2.0 / 24));
  twice = mad(mad(mad(mad(twice, r, all(2.0 / 6)), r, all(1)), r, all(2)), r, all(2));
  const power = i32x4.shl(i32x4.add(rounded, i32x4.splat(126)), 23);
  return v128.andnot(f32x4.mul(twice, power), f32x4.lt(unclamped, all(LOWEST)));
}

/** With x = m·2^k and m near 1, log m = 2·atanh((m − 1)/(m + 1)). */
export function logLanes(x: v128): v128 {
  const subnormal = f32x4.lt(x, all(f32.MIN_NORMAL_VALUE));
  const normal = f32x4.mul(x, v128.bitselect(all(8388608), all(1), subnormal));
  const exponent = i32x4.shr_s(i32x4.sub(normal, all(<f32>Math.SQRT1_2)), 23);
  const m = i32x4.sub(normal, i32x4.shl(exponent, 23));
  const k = f32x4.sub(f32x4.convert_i32x4_s(exponent), v128.and(all(23), subnormal));
  const f = f32x4.div(f32x4.sub(m, all(1)), f32x4.add(m, all(1)));
  const f2 = f32x4.mul(f, f);
  const series = mad(mad(mad(f2, all(2.0 / 7), all(2.0 / 5)), f2, all(2.0 / 3)), f2, all(2));
  const found = mad(k, all(<f32>Math.LN2), f32x4.mul(f, series));
  const usual = v128.and(f32x4.gt(x, all(0)), f32x4.lt(x, all(Infinity)));
  if (i32x4.all_true(usual)) return found;
  // The root, like the logarithm, is NaN below zero and infinite at infinity.
  return v128.bitselect(found, v128.bitselect(all(-Infinity), f32x4.sqrt(x), f32x4.eq(x, all(0))), usual);
}
