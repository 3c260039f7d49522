import { from } from 'rxjs';
import { createRandom } from '../models/random.js';
import { collectiveFilter } from '../operators/collective-filter.js';

export const HOUR = 3_600_000;
/** A Monday. */
export const START = Date.UTC(2024, 0, 1);

/** Hourly steps from `{ zone: count }` objects. */
export function stepsOf(counts, site = 'default') {
  return counts.map((step, t) => ({
    site,
    time: START + t * HOUR,
    end: START + (t + 1) * HOUR,
    offset: 0,
    counts: new Map(Object.entries(step)),
  }));
}

export function estimatesOf(steps, options) {
  const estimates = [];
  let failure;
  from(steps)
    .pipe(collectiveFilter(options))
    .subscribe({ next: (estimate) => estimates.push(estimate), error: (error) => (failure = error) });
  if (failure) throw failure;
  return estimates;
}

export const finalsOf = (counts, options = {}) =>
  estimatesOf(stepsOf(counts), { provisional: 'none', ...options });
export const countIn = ({ occupancy }, zone) => occupancy.find((row) => row.zone === zone)?.count;
export const sumOf = (rows, keep = (row) => row) =>
  rows.filter(keep).reduce((sum, { count }) => sum + count, 0);

/** Independent walkers on a ring of zones named z0, z1 and so on, with their counts under Poisson noise. */
export function ringWalk({ seed = 1, zones = 8, steps = 30, each = 20, share = 0.1 } = {}) {
  const random = createRandom(seed);
  let now = Array.from({ length: zones }, () => each);
  const truth = Array.from({ length: steps }, () => {
    const next = now.map(() => 0);
    now.forEach((count, i) => {
      random
        .multinomial(count, [share / 2, 1 - share, share / 2])
        .forEach((moved, k) => (next[(i + k + zones - 1) % zones] += moved));
    });
    now = next;
    return Object.fromEntries(now.map((count, i) => [`z${i}`, count]));
  });
  const blur = (noise) =>
    truth.map((step) =>
      Object.fromEntries(Object.entries(step).map(([zone, n]) => [zone, Math.max(0, noise(n))])),
    );
  const places = now.map((_, i) => ({
    zone: `z${i}`,
    x: Math.cos((2 * Math.PI * i) / zones),
    y: Math.sin((2 * Math.PI * i) / zones),
  }));
  return { truth, counts: blur(random.poisson), blur, random, zones: places };
}

/** Relative L1 error of `{ zone: count }` objects, or of estimates. */
export function errorOf(guesses, truth) {
  const rows = truth.flatMap((step, t) =>
    Object.entries(step).map(([zone, n]) => [
      guesses[t].occupancy ? countIn(guesses[t], zone) : guesses[t][zone],
      n,
    ]),
  );
  return (
    rows.reduce((sum, [guess, n]) => sum + Math.abs(guess - n), 0) / rows.reduce((sum, [, n]) => sum + n, 0)
  );
}
