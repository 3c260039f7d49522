// Four float32 lanes at a time. A load may run up to 28 bytes past an array's end; a store never does.

export function all(value: f32): v128 {
  return f32x4.splat(value);
}

/** a·b + c */
export function mad(a: v128, b: v128, c: v128): v128 {
  return f32x4.add(f32x4.mul(a, b), c);
}

/** Stores the lanes that fit in the `room` bytes that are left. */
export function put(at: usize, room: isize, value: v128): void {
  if (room >= 16) v128.store(at, value);
  else if (room >= 8) {
    v128.store64_lane(at, value, 0);
    if (room > 8) v128.store32_lane(at + 8, value, 2);
  } else if (room > 0) v128.store32_lane(at, value, 0);
}
