import { from, lastValueFrom, toArray } from 'rxjs';
import { createRandom, type Random } from '../../models/random.js';
import { simulateBirds } from '../../models/simulators/birds.js';
import { simulateCity } from '../../models/simulators/city.js';
import type { Frame, Simulation } from '../../models/simulators/simulation.js';
import { collectiveFilter } from '../../operators/collective-filter.js';
import type { Estimate, Flow } from '../../records/estimates.js';
import type { Move } from '../../records/zones.js';
import { atMost, duration, type Row, type Suite } from '../report.js';

const SCALES = [0.2, 1, 5, 20, 100];

/**
 * The commuters of Sun, Sheldon and Kumar, section 4.2: a million people cross a 15 × 14 grid in ten steps, with
 * p(path) ∝ home(x₁)·Π exp(−distance² / 2σ²)·work(x₁₀). The paper gives no widths; ours are 2 cells and σ = 1.5.
 */
export function simulateCommute(seed: number): Simulation {
  const [width, height, steps, step] = [15, 14, 10, 1_800_000];
  const zones = Array.from({ length: width * height }, (_, i) => {
    const [x, y] = [i % width, Math.floor(i / width)];
    return { zone: `x${x}y${y}`, x, y };
  });
  const around = (x: number, y: number, sigma: number): number[] =>
    zones.map((zone) => Math.exp(-((zone.x - x) ** 2 + (zone.y - y) ** 2) / (2 * sigma ** 2)));
  const kernel = zones.map(({ x, y }) => around(x, y, 1.5));
  const ahead = [around(2, 2, 2)];
  while (ahead.length < steps)
    ahead.unshift(kernel.map((row) => row.reduce((sum, chance, j) => sum + chance * ahead[0][j], 0)));

  function* frames(): Generator<Frame> {
    const { multinomial, poisson } = createRandom(seed);
    const draw = (count: number, odds: number[], t: number): Float64Array => {
      const weights = odds.map((value, j) => value * ahead[t][j]);
      const total = weights.reduce((a, b) => a + b);
      return Float64Array.from(
        multinomial(
          count,
          weights.map((weight) => weight / total),
        ),
      );
    };
    let truth = draw(1e6, around(width - 3, height - 3, 2), 0);
    for (let t = 0; t < steps; t++) {
      const next = new Float64Array(zones.length);
      const moves: Flow[] = [];
      for (let i = 0; t < steps - 1 && i < zones.length; i++) {
        draw(truth[i], kernel[i], t + 1).forEach((count, j) => {
          next[j] += count;
          if (count > 0) moves.push({ from: zones[i].zone, to: zones[j].zone, count });
        });
      }
      yield {
        time: Date.UTC(2025, 0, 6, 6) + t * step,
        offset: 0,
        truth,
        counts: truth.map((n) => poisson(n)),
        moves,
      };
      truth = next;
    }
  }
  return { zones, step, frames };
}

const pairOf = ({ from, to }: Flow): string => `${from}\n${to}`;
const laplace = ({ uniform }: Random, scale: number): number =>
  scale * Math.log((1 - uniform()) / (1 - uniform()));

/** L1 distances over all pairs and steps: with the stays, and without. */
function distances(guesses: readonly (readonly Flow[])[], frames: readonly Frame[]): [number, number] {
  let [all, movers] = [0, 0];
  frames.slice(0, -1).forEach(({ moves }, t) => {
    const gaps = new Map(moves.map((move) => [pairOf(move), { ...move }]));
    for (const flow of guesses[t])
      gaps.set(pairOf(flow), { ...flow, count: (gaps.get(pairOf(flow))?.count ?? 0) - flow.count });
    for (const { from, to, count } of gaps.values()) {
      all += Math.abs(count);
      if (from !== to) movers += Math.abs(count);
    }
  });
  return [all, movers];
}

/** Publishes every pair with Laplace noise, and runs the filter with its default settings. */
export async function compareWithTable(
  simulation: Simulation,
  scale: number,
  noise: 'exact' | 'poisson',
): Promise<Row> {
  const { zones, step } = simulation;
  const [frames, random] = [[...simulation.frames()], createRandom(7)];
  const tables = frames.slice(0, -1).map(({ time, moves }): Move[] => {
    const truth = new Map(moves.map((move) => [pairOf(move), move.count]));
    return zones.flatMap(({ zone: from }) =>
      zones.map(({ zone: to }) => {
        const count = (truth.get(pairOf({ from, to, count: 0 })) ?? 0) + laplace(random, scale);
        return { time, from, to, count };
      }),
    );
  });
  const steps = frames.map(({ time, offset, truth, counts }) => ({
    site: 'default',
    time,
    offset,
    end: time + step,
    counts: new Map(zones.map(({ zone }, i) => [zone, (noise === 'exact' ? truth : counts)[i]])),
  }));
  const start = performance.now();
  const filter = collectiveFilter({ zones, noise, moves: tables.flat(), provisional: 'none' });
  const estimates: Estimate[] = await lastValueFrom(from(steps).pipe(filter, toArray()));
  const seconds = (performance.now() - start) / 1000;
  const ours = distances(
    estimates.map(({ flows }) => flows),
    frames,
  );
  const clipped = distances(
    tables.map((table) => table.filter(({ count }) => count > 0)),
    frames,
  );
  const solves = estimates.map(({ solver }) => solver);
  return {
    Counts: noise,
    Scale: scale,
    'With stays': atMost(1, ours[0] / clipped[0]),
    'Without stays': atMost(1, ours[1] / clipped[1]),
    'Error a mover': (
      ours[1] /
      distances(
        frames.map(() => []),
        frames,
      )[1]
    ).toPrecision(2),
    Converged: `${solves.filter(({ converged }) => converged).length} of ${solves.length}`,
    Passes: Math.round(solves.reduce((sum, { iterations }) => sum + iterations, 0) / solves.length),
    Time: duration(seconds),
  };
}

export const privateMoves: Suite = async () => {
  const cases = {
    city: simulateCity({ seed: 2, steps: 72 }),
    birds: simulateBirds({ seed: 2 }),
    commute: simulateCommute(2),
  };
  const rows: Row[] = [];
  for (const [name, simulation] of Object.entries(cases))
    for (const noise of ['exact', 'poisson'] as const)
      for (const scale of SCALES)
        rows.push({ Case: name, ...(await compareWithTable(simulation, scale, noise)) });
  return {
    about:
      "L1 error of the flows from Laplace-noised moves, as a multiple of the noisy table's once clipped at zero.",
    rows,
  };
};
