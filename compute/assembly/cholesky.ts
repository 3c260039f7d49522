import { addScaled, dot } from './vectors';

/** Replaces the lower triangle of A by L, with L·Lᵀ = A, and writes L⁻¹ to `inverse`. */
export function cholesky(a: usize, inverse: usize, n: i32, smallestPivot: f64): void {
  const stride = (<usize>n) << 3;
  memory.fill(inverse, 0, stride * <usize>n);
  for (let i = 0; i < n; i++) {
    const row = a + <usize>i * stride;
    const out = inverse + <usize>i * stride;
    for (let j = 0; j < i; j++) {
      const at = (<usize>j) << 3;
      const other = inverse + <usize>j * stride;
      const entry = (load<f64>(row + at) - dot(row, a + <usize>j * stride, j)) * load<f64>(other + at);
      store<f64>(row + at, entry);
    }
    const at = (<usize>i) << 3;
    const diagonal = load<f64>(row + at);
    const pivot = sqrt(max(diagonal - dot(row, row, i), smallestPivot * diagonal));
    store<f64>(row + at, pivot);
    for (let j = 0; j < i; j++) {
      addScaled(out, -load<f64>(row + ((<usize>j) << 3)) / pivot, inverse + <usize>j * stride, out, j + 1);
    }
    store<f64>(out + at, 1 / pivot);
  }
}
