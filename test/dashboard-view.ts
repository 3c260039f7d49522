// Frames, alerts and a view of them, made up for tests of the dashboard.
import { memoryFrames } from '../dashboards/history/memory-frames.js';

export const hour = (step) => Date.UTC(2024, 0, 1, step);
export const iso = (step) => new Date(hour(step)).toISOString().replace('.000', '');

/** Zone i holds 10 × step + i, and step + 1 move from the first zone to the second. */
export function frameAt(step, { zones = ['a', 'b'], ...rest } = {}) {
  const column = (shift) => Float32Array.from(zones, (_, i) => 10 * step + i + shift);
  const band = (shift) => ({ count: column(shift), lower: column(shift - 1), upper: column(shift + 1) });
  return {
    site: 'town',
    time: hour(step),
    offset: 0,
    final: true,
    zones,
    ...band(0),
    raw: column(0.5),
    flows: { from: Int32Array.of(0, -1), to: Int32Array.of(1, 0), count: Float32Array.of(step + 1, 0.1) },
    forecasts: [{ time: hour(step + 1), offset: 0, ...band(10) }],
    faults: [],
    solver: { method: 'sinkhorn', converged: true, residual: 1e-7, iterations: 9 },
    ...rest,
  };
}

export function alertAt(step, rest = {}) {
  const about = { id: 'x', site: 'town', rule: 'full', severity: 'warning', zone: 'a', message: 'a is full' };
  return { ...about, time: hour(step), since: hour(step), status: 'firing', value: 2, threshold: 1, ...rest };
}

export function madeUpView({ shapes = [], ...rest } = {}) {
  const [frames, alerts, listeners] = [memoryFrames(), [], new Set()];
  return {
    frames,
    about: { name: 'bikes', kind: 'live' },
    shapes: () => shapes,
    alerts: () => alerts,
    subscribe(listener) {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
    commit(made, events = []) {
      for (const frame of made) frames.put('crowd', frame);
      alerts.push(...events);
      const news = { frames: made.map((frame) => ({ filter: 'crowd', frame })), alerts: events };
      for (const listener of listeners) listener(news);
    },
    ...rest,
  };
}
