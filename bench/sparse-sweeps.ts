// Run by the sparse-maps suite in a process of its own, so that the peak memory is this work's alone.
import { simdWorkspace } from '../compute/simd.js';
import { createChainStep } from '../models/collective/chain.js';
import { createEvidence } from '../models/collective/evidence.js';
import { createMovement } from '../models/collective/movement/movement.js';
import { transitionsOf } from '../models/collective/movement/transition.js';
import { Sinkhorn } from '../models/collective/sinkhorn.js';
import { HOUR } from '../records/duration.js';
import { scatteredMap } from './scattered-map.js';
import { bestOf, cpuSeconds } from './timing.js';

const SIZES = [1000, 10_000, 100_000];
const [STEPS, SWEEPS] = [7, 8];

/** Times are CPU seconds. */
export interface Measured {
  readonly zones: number;
  readonly setUp: number;
  readonly sweep: number;
  /** All that the solver and its matrix hold. */
  readonly bytes: number;
}

function timed(work: () => unknown): number {
  const start = cpuSeconds();
  work();
  return cpuSeconds() - start;
}

function prepare(size: number): Omit<Measured, 'sweep'> & { sweep: () => number } {
  const { zones, levels, counts } = scatteredMap(size);
  const start = cpuSeconds();
  const workspace = simdWorkspace();
  const movement = createMovement(workspace, { zones, levels, moveShare: 0.1, stepLength: HOUR });
  const transition = transitionsOf(workspace, movement, levels, false);
  const steps = Array.from({ length: STEPS }, (_, t) => {
    const step = createChainStep(
      workspace,
      createEvidence(workspace, { kind: 'poisson', rate: 1 }, size),
      transition(),
    );
    step.transition.setTime({ time: t * HOUR, end: (t + 1) * HOUR, offset: 0 });
    step.transition.setExchange({ arrivals: 0, departures: 0 }, levels);
    step.evidence.readings.set(counts());
    return step;
  });
  steps[0].forward.set(levels);
  const solver = new Sinkhorn(workspace, size, STEPS);
  const setUp = cpuSeconds() - start;

  function sweep(): number {
    let sweeps = 0;
    const seconds = timed(() => {
      for (let solves = 0; solves * size < 20_000; solves++) {
        for (const { backward, evidence } of steps)
          [backward, evidence.omega].forEach((values) => values.fill(1));
        const { iterations, residual } = solver.solve({ steps }, { tolerance: 0, maxIterations: SWEEPS });
        if (!(residual < 0.01)) throw new Error(`At ${size} zones, the residual is still ${residual}.`);
        sweeps += iterations;
      }
    });
    return seconds / sweeps;
  }
  return { zones: size, setUp, sweep, bytes: workspace.vector(1).byteOffset };
}

const maps = SIZES.map(prepare);
const sweeps = await bestOf(
  3,
  maps.map(({ sweep }) => sweep),
);
console.log(JSON.stringify(maps.map((map, k): Measured => ({ ...map, sweep: sweeps[k] }))));
