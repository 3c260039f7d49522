import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { deviceWorkspace } from '../../compute/device/device-workspace.js';
import { finish, finishAll } from '../../compute/device/runs.js';
import { cpuWorkspace } from '../../compute/device/workspace.js';
import { denseMatrix } from '../../compute/kernels.js';
import { reweighted, separableGrid, sparsePlusRankOne } from '../../compute/matrices.js';
import { reorder } from '../../models/collective/movement/reordered.js';
import { MapWindow } from '../../models/collective/map-window.js';
import { createMovement } from '../../models/collective/movement/movement.js';
import { transitionsOf } from '../../models/collective/movement/transition.js';
import { filterSettings } from '../../models/collective/options.js';
import { DEVICE_TOLERANCE, Sinkhorn } from '../../models/collective/sinkhorn.js';
import { describeSite } from '../../models/collective/site.js';
import { createRandom } from '../../models/random.js';
import { chainOf, KINDS, problems } from '../reference/problems.js';
import { openWebGpu } from './devices.js';
import { localLink } from './local-link.js';

const link = localLink();
afterAll(() => link.close());

const sum = (values) => values.reduce((a, b) => a + b, 0);
const distance = (a, b) => sum(a.map((value, i) => Math.abs(value - b[i]))) / sum(b);
const onDevice = (device = link) => deviceWorkspace(device, { strict: true });

/** A problem ready to solve. The host would mend a broken device's answer, so its sweeps are counted. */
function prepare(workspace, problem) {
  const chain = chainOf(workspace, problem);
  const { matrix } = chain.steps[0].transition;
  const { multiply } = matrix;
  const sweeps = { host: 0, device: 0 };
  let place = 'host';
  matrix.multiply = (x, out) => (sweeps[place]++, multiply(x, out));
  const run = (work, wanted) => workspace.run(() => ((place = 'device'), work(), (place = 'host')), wanted);
  const solver = new Sinkhorn({ ...workspace, run }, problem.prior.length, chain.steps.length);
  const occupancy = () => chain.steps.flatMap(({ evidence }) => [...evidence.counts]);
  return { chain, solver, sweeps, occupancy };
}

function solve(workspace, problem, limits = {}) {
  const { chain, solver, sweeps, occupancy } = prepare(workspace, problem);
  const convergence = solver.solve(chain, limits);
  workspace.close();
  return { ...convergence, sweeps, occupancy: occupancy() };
}

function expectAsOnCpu(problem, device = link) {
  const [actual, expected] = [solve(onDevice(device), problem), solve(cpuWorkspace(), problem)];
  expect([actual.converged, expected.converged]).toEqual([true, true]);
  expect(actual.residual).toBeLessThanOrEqual(DEVICE_TOLERANCE);
  expect(distance(actual.occupancy, expected.occupancy)).toBeLessThan(1e-3);
  return actual;
}

/** Zones in a line, where a move of d zones has the weight exp(−sharpness·d²). */
function line({ zones = 12, steps = 4, each = 100, sharpness = 2, kind = 'exact', seed = 1, empty = 0 }) {
  const { uniform } = createRandom(seed);
  const list = (make) => Array.from({ length: zones }, (_, i) => make(i));
  const scaled = (values, total) => values.map((value) => (value * total) / sum(values));
  const matrix = list((i) =>
    scaled(
      list((j) => Math.exp(-sharpness * (i - j) ** 2)),
      1,
    ),
  );
  const counts = () =>
    scaled(
      list(() => (uniform() < empty ? 0 : uniform(0.9, 1.1))),
      each * zones,
    );
  return {
    prior: list(() => each),
    moves: Array.from({ length: steps - 1 }, () => ({ matrix })),
    evidence: Array.from({ length: steps }, () => ({
      kind,
      counts: counts(),
      rate: 1,
      variance: each,
      scale: 2,
    })),
  };
}

test('sparse, reordered, separable and reweighted matrices multiply within a run as on the host', () => {
  const [w, { uniform }] = [onDevice(), createRandom(1)];
  const draw = (length = 6) => w.vector(Array.from({ length }, () => uniform(0.1, 1)));
  const pair = () => ({ left: draw(), right: draw() });
  const pattern = { starts: w.indices([0, 2, 3, 3, 5, 6, 7]), columns: w.indices([0, 4, 1, 3, 0, 5, 2]) };
  const sparse = sparsePlusRankOne(w, pattern, draw(7), pair());
  const [vertical, horizontal] = [2, 3].map((size) => denseMatrix(w, size, size, draw(size ** 2)));
  for (const matrix of [
    sparse,
    reorder(w, pattern, Int32Array.of(3, 1, 5, 0, 2, 4)).restore(sparse),
    separableGrid(w, { vertical, horizontal, weights: pair(), diagonal: draw(), rankOne: pair() }),
    reweighted(w, sparse, pair(), draw()),
  ]) {
    for (const product of [matrix.multiply, matrix.multiplyTransposed]) {
      const [x, actual, expected] = [draw(), draw(), draw()];
      finish(w.run(() => product(x, actual), [actual]));
      product(x, expected);
      expect(distance(actual, expected)).toBeLessThan(1e-6);
    }
  }
});

describe.each(KINDS)('%s evidence', (kind) => {
  test.each(['closed', 'open'])(
    'the device does the work and agrees with the CPU, %s population',
    (population) => {
      for (const problem of fc.sample(problems(kind, population === 'open'), { seed: 8, numRuns: 4 }))
        expect(expectAsOnCpu(problem).sweeps.host).toBeLessThanOrEqual(2);
    },
  );
});

describe('in float32', () => {
  test.each(['exact', 'poisson', 'gaussian', 'laplace'])('a billion people, %s evidence', (kind) => {
    const problem = { ...line({ kind, each: 1e9 / 12 }), population: 1e9 };
    expect(expectAsOnCpu(problem).sweeps.host).toBeLessThanOrEqual(2);
  });

  test.each(['exact', 'poisson'])('zero counts, %s evidence', (kind) => {
    expect(expectAsOnCpu(line({ kind, empty: 0.3, sharpness: 0.5 })).sweeps.host).toBeLessThanOrEqual(2);
  });

  const twoZones = (chance, kind, counts) => ({
    prior: [10, 0],
    moves: [
      {
        matrix: [
          [1 - chance, chance],
          [0, 1],
        ],
      },
    ],
    evidence: [[10, 0], counts].map((counts) => ({ kind, counts, rate: 1 })),
  });

  test('a zone that nobody can reach stays empty', () => {
    expect(expectAsOnCpu(twoZones(0, 'poisson', [8, 0])).occupancy[3]).toBe(0);
  });

  test.each([1e-12, 1e-30, 1e-60])('a move that must be made, at a chance of %d', (chance) => {
    expect(expectAsOnCpu(twoZones(chance, 'exact', [6, 4])).occupancy[3]).toBeCloseTo(4, 3);
  });

  test('a sharp kernel', () => void expectAsOnCpu(line({ sharpness: 12, zones: 6, steps: 2 })));

  test('counts that cannot be met do not converge', () => {
    for (const workspace of [onDevice(), cpuWorkspace()]) {
      const { converged, residual } = solve(workspace, twoZones(0, 'exact', [6, 4]));
      expect(converged).toBe(false);
      expect(residual).toBeGreaterThan(0.1);
    }
  });

  test('a solve that is cut short reports the residual that float64 has', () => {
    const limits = { maxIterations: 6, accelerate: false };
    const [actual, expected] = [onDevice(), cpuWorkspace()].map((w) => solve(w, line({}), limits));
    expect(actual).toMatchObject({ converged: false, iterations: 6, sweeps: { device: 5, host: 1 } });
    expect(actual.residual / expected.residual).toBeCloseTo(1, 3);
  });
});

test('acceleration saves most sweeps on a device too, and a residual is read every fourth at most', () => {
  const problem = line({ zones: 20, steps: 2, sharpness: 3 });
  const before = link.counts().readbacks;
  const { iterations, sweeps } = expectAsOnCpu(problem);
  expect(link.counts().readbacks - before).toBeLessThanOrEqual(sweeps.device / 4);
  expect(sweeps.host).toBe(1);
  expect(iterations).toBeLessThan(solve(cpuWorkspace(), problem, { accelerate: false }).iterations / 5);
});

test('five sites take the readbacks of one, and about its dispatches', () => {
  const cost = (seeds) => {
    const before = link.counts();
    const sites = seeds.map((seed) => prepare(onDevice(), line({ kind: 'poisson', seed })));
    finishAll(sites.map(({ solver, chain }) => solver.solving(chain, { maxIterations: 9 })));
    const { dispatches, readbacks } = link.counts();
    const first = sites[0].occupancy();
    return { dispatches: dispatches - before.dispatches, readbacks: readbacks - before.readbacks, first };
  };
  const [one, five] = [cost([1]), cost([1, 2, 3, 4, 5])];
  expect(five.readbacks).toBe(one.readbacks);
  expect(five.dispatches).toBeLessThan(1.1 * one.dispatches);
  expect(distance(five.first, one.first)).toBeLessThan(1e-6);
});

test.each(['exact', 'poisson'])(
  'a window of %s counts keeps its matrix on the device, and leaks nothing',
  (noise) => {
    const [ZONES, HOUR, device] = [60, 3_600_000, localLink()];
    const zones = Array.from({ length: ZONES }, (_, i) => ({ zone: `z${i}`, x: i % 8, y: Math.sqrt(i) }));
    const levels = new Float64Array(ZONES).fill(100);
    const tables = {
      zones,
      links: [],
      matrix: [],
      history: [],
      sensors: [],
      moves: [],
      features: [],
      wind: [],
    };
    const site = describeSite('', filterSettings.parse({ noise, lag: 3 }), tables);
    const workspaces = [onDevice(device), cpuWorkspace()];
    const windows = workspaces.map((workspace) => {
      const movement = createMovement(workspace, { zones, levels, moveShare: 0.2, stepLength: HOUR });
      const transition = transitionsOf(workspace, movement, levels, false)();
      transition.setExchange({ arrivals: 0, departures: 0 }, levels);
      return { window: new MapWindow(workspace, site, 'sinkhorn', levels), transition };
    });
    const counts = line({ zones: ZONES, steps: 8 }).evidence.map(({ counts }, t) => {
      const step = { site: '', time: t * HOUR, end: (t + 1) * HOUR, offset: 0, counts: new Map() };
      const [actual, expected] = windows.map(({ window, transition }) => {
        window.add({ step, readings: Float64Array.from(counts), weight: 1, variance: 0 }, transition);
        expect(window.solve().converged).toBe(true);
        return window.save().steps.flatMap((saved) => [...saved.counts]);
      });
      expect(distance(actual, expected)).toBeLessThan(1e-3);
      return device.counts();
    });
    const lastStep = counts[7].bytesUploaded - counts[6].bytesUploaded;
    expect(lastStep).toBeGreaterThan(0);
    expect(lastStep).toBeLessThan(ZONES ** 2);
    workspaces[0].close();
    expect(device.counts().tensors).toBe(0);
  },
);

test('WebGPU does the work and agrees with the CPU', { timeout: 120_000 }, () => {
  const device = openWebGpu();
  try {
    const small = { zones: 6, steps: 3, sharpness: 1 };
    const billion = { ...line({ ...small, kind: 'poisson', each: 1e9 / 6 }), population: 1e9 };
    for (const problem of [line({ ...small, empty: 0.2 }), billion]) {
      const { sweeps } = expectAsOnCpu(problem, device);
      expect(sweeps.host).toBeLessThanOrEqual(2);
      expect(sweeps.device).toBeGreaterThan(0);
    }
    expect(device.counts().dispatches).toBeGreaterThan(0);
  } finally {
    device.close();
  }
});
