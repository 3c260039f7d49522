// Two float64 lanes at a time. An odd vector's last element fills both lanes, and only the first is kept.

export function get(vector: usize, i: i32, length: i32): v128 {
  const at = vector + ((<usize>i) << 3);
  return i + 1 < length ? v128.load(at) : v128.load64_splat(at);
}

export function put(vector: usize, i: i32, length: i32, value: v128): void {
  const at = vector + ((<usize>i) << 3);
  if (i + 1 < length) v128.store(at, value);
  else v128.store64_lane(at, value, 0);
}

/** `get` and `put` without the check, for loops so short that it would double their time. */
export function pair(vector: usize, i: i32): v128 {
  return v128.load(vector + ((<usize>i) << 3));
}

export function putPair(vector: usize, i: i32, value: v128): void {
  v128.store(vector + ((<usize>i) << 3), value);
}

/** Adds to a running sum, leaving out the spare lane of an odd vector. */
export function accumulate(sum: v128, i: i32, length: i32, value: v128): v128 {
  return f64x2.add(sum, i + 1 < length ? value : f64x2.replace_lane(value, 1, 0));
}

export function total(value: v128): f64 {
  return f64x2.extract_lane(value, 0) + f64x2.extract_lane(value, 1);
}

export function both(value: f64): v128 {
  return f64x2.splat(value);
}

/** a·b + c */
export function mad(a: v128, b: v128, c: v128): v128 {
  return f64x2.add(f64x2.mul(a, b), c);
}

export function clamp(value: v128, low: v128, high: v128): v128 {
  return f64x2.pmin(f64x2.pmax(value, low), high);
}
