// log and exp on two lanes, accurate to a few units in the last place.
import { both, clamp, mad } from './lanes';

const LN2_HIGH: f64 = 0.6931471803691238;
const LN2_LOW: f64 = 1.9082149292705877e-10;
const TWO_52: f64 = 4503599627370496;

/** For positive, normal x. With x = m·2^k and m near 1, log m = 2·atanh((m − 1)/(m + 1)). */
export function logLanes(x: v128): v128 {
  const rootHalf = i64x2.splat(reinterpret<i64>(Math.SQRT1_2));
  const shifted = i64x2.add(x, i64x2.splat(reinterpret<i64>(1.0) - reinterpret<i64>(Math.SQRT1_2)));
  const k = f64x2.sub(v128.or(i64x2.shr_u(shifted, 52), both(TWO_52)), both(TWO_52 + 1023));
  const m = i64x2.add(i64x2.shr_u(i64x2.shl(shifted, 12), 12), rootHalf);
  const f = f64x2.div(f64x2.sub(m, both(1)), f64x2.add(m, both(1)));
  const f2 = f64x2.mul(f, f);
  const f4 = f64x2.mul(f2, f2);
  let even = mad(f4, both(2.0 / 17), both(2.0 / 13));
  let odd = mad(f4, both(2.0 / 19), both(2.0 / 15));
  even = mad(mad(mad(even, f4, both(2.0 / 9)), f4, both(2.0 / 5)), f4, both(2));
  odd = mad(mad(mad(odd, f4, both(2.0 / 11)), f4, both(2.0 / 7)), f4, both(2.0 / 3));
  return mad(k, both(Math.LN2), f64x2.mul(f, mad(odd, f2, even)));
}

/** x is clamped to ±700. With x = k·log 2 + r, exp r is a Taylor polynomial. */
export function expLanes(unclamped: v128): v128 {
  const x = clamp(unclamped, both(-700), both(700));
  const k = f64x2.nearest(f64x2.mul(x, both(Math.LOG2E)));
  const r = mad(k, both(-LN2_LOW), mad(k, both(-LN2_HIGH), x));
  const r2 = f64x2.mul(r, r);
  let even = mad(mad(r2, both(1.0 / 479001600), both(1.0 / 3628800)), r2, both(1.0 / 40320));
  let odd = mad(mad(r2, both(1.0 / 39916800), both(1.0 / 362880)), r2, both(1.0 / 5040));
  even = mad(mad(mad(even, r2, both(1.0 / 720)), r2, both(1.0 / 24)), r2, both(0.5));
  odd = mad(mad(mad(odd, r2, both(1.0 / 120)), r2, both(1.0 / 6)), r2, both(1));
  const power = i64x2.shl(f64x2.add(k, both(TWO_52 + 1023)), 52);
  return f64x2.mul(f64x2.add(mad(even, r2, f64x2.mul(odd, r)), both(1)), power);
}
