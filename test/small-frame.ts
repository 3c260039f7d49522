/** A small frame whose numbers all follow from `value`. */
export function frameAt(
  time,
  { zones = ['a', 'b', 'c'], site = 'default', value = time, final = true } = {},
) {
  const column = (more) => Float32Array.from(zones, (_, i) => value + i + more);
  const band = (more) => ({ count: column(more), lower: column(more - 1), upper: column(more + 1) });
  return {
    ...{ site, time, offset: 60, final, zones },
    ...band(0),
    raw: column(0.5).fill(NaN, 0, 1),
    flows: { from: Int32Array.of(0), to: Int32Array.of(-1), count: Float32Array.of(value) },
    moves: value,
    forecasts: [{ time: time + 1, offset: 120, ...band(7) }],
    faults: [{ zone: 1, fault: 'dead' }],
    solver: { converged: true, residual: 0, iterations: 2, method: 'sinkhorn' },
  };
}
