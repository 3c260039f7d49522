import { all, mad, put } from './lanes';

const GOLDEN = <i32>0x9e3779b9;

/** The hash is `draw` in ../../dropout.ts, on four places at once. */
export function dropout(x: usize, out: usize, length: i32, seed: i32, threshold: i32, scale: f32): void {
  let places = i32x4.mul(i32x4(0, 1, 2, 3), i32x4.splat(GOLDEN));
  const advance = i32x4.splat(4 * GOLDEN),
    seeds = i32x4.splat(seed),
    least = i32x4.splat(threshold);
  const first = i32x4.splat(<i32>0x85ebca6b),
    second = i32x4.splat(<i32>0xc2b2ae35),
    scales = all(scale);
  for (let at: usize = 0, end = (<usize>length) << 2; at < end; at += 16) {
    let hash = v128.xor(places, seeds);
    hash = i32x4.mul(v128.xor(hash, i32x4.shr_u(hash, 16)), first);
    hash = i32x4.mul(v128.xor(hash, i32x4.shr_u(hash, 13)), second);
    const kept = i32x4.ge_s(i32x4.shr_u(hash, 8), least);
    inline.always(put(out + at, end - at, f32x4.mul(v128.load(x + at), v128.and(scales, kept))));
    places = i32x4.add(places, advance);
  }
}

/** Decay takes unused weights towards subnormal numbers, on which arithmetic is many times slower. */
function flushed(value: v128, least: v128): v128 {
  return v128.andnot(value, f32x4.lt(f32x4.abs(value), least));
}

export function adam(
  weight: usize,
  gradient: usize,
  mean: usize,
  square: usize,
  newWeight: usize,
  newMean: usize,
  newSquare: usize,
  length: i32,
  rate: f32,
  epsilon: f32,
  penalty: f32,
  shrink: f32,
  beta1: f64,
  beta2: f64,
): void {
  const keep1 = all(<f32>beta1),
    take1 = all(<f32>(1 - beta1)),
    keep2 = all(<f32>beta2),
    take2 = all(<f32>(1 - beta2));
  const tiny = all(1e-16);
  for (let at: usize = 0, end = (<usize>length) << 2; at < end; at += 16) {
    const w = v128.load(weight + at);
    const g = flushed(mad(w, all(penalty), v128.load(gradient + at)), tiny);
    const m = flushed(mad(v128.load(mean + at), keep1, f32x4.mul(g, take1)), tiny);
    const v = mad(v128.load(square + at), keep2, f32x4.mul(f32x4.mul(g, g), take2));
    const change = f32x4.div(f32x4.mul(m, all(-rate)), f32x4.add(f32x4.sqrt(v), all(epsilon)));
    inline.always(put(newMean + at, end - at, m));
    inline.always(put(newSquare + at, end - at, v));
    inline.always(put(newWeight + at, end - at, flushed(mad(w, all(shrink), change), tiny)));
  }
}
