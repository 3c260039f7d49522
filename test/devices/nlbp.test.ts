import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { deviceWorkspace } from '../../compute/device/device-workspace.js';
import { finish, finishAll } from '../../compute/device/runs.js';
import { cpuWorkspace } from '../../compute/device/workspace.js';
import { readOptions } from '../../models/collective/filter.js';
import { chancesOf, listOver } from '../../models/collective/moves/listed.js';
import { Room } from '../../models/collective/moves/room.js';
import { Nlbp } from '../../models/collective/nlbp/nlbp.js';
import { setUp } from '../../models/collective/setup.js';
import { freshRun, SiteRun } from '../../models/collective/site-run.js';
import { admitZones, describeSite } from '../../models/collective/site.js';
import { createRandom } from '../../models/random.js';
import { simulateCity } from '../../models/simulators/city.js';
import { HOUR, START, stepsOf } from '../filtering.js';
import { chainOf, KINDS, problems, problemsWithTables } from '../reference/problems.js';
import { openWebGpu } from './devices.js';
import { localLink } from './local-link.js';

const local = localLink();
afterAll(() => local.close());

function prepare(problem, link?, schedule: 'feasible' | 'naive' = 'feasible') {
  const workspace = link ? deviceWorkspace(link, { strict: true }) : cpuWorkspace();
  const chain = chainOf(workspace, problem);
  const solver = new Nlbp(workspace, problem.prior.length, chain.steps.length, schedule);
  const occupancy = () => chain.steps.flatMap(({ evidence }) => [...evidence.counts]);
  return { workspace, chain, solver, occupancy };
}

const sum = (values) => values.reduce((a, b) => a + b, 0);
const distance = (a, b) => sum(a.map((value, i) => Math.abs(value - b[i]))) / sum(b);

/** Returns how many passes the host made. With 1, it only checked the device's answer. */
function expectMatch(problem, link, schedule?, limits = {}): number {
  const [cpu, device] = [prepare(problem), prepare(problem, link, schedule)];
  expect(cpu.solver.solve(cpu.chain).converged).toBe(true);
  expect(device.solver.solve(device.chain, limits).converged).toBe(true);
  expect(distance(device.occupancy(), cpu.occupancy())).toBeLessThan(1e-3);
  device.workspace.close();
  return device.solver.hostPasses;
}

const sample = (generator, seed = 1) => fc.sample(generator, { seed, numRuns: 1 })[0];

function ring(each, evidenceOf, far = 1e-9) {
  const { uniform } = createRandom(1);
  const zones = [...Array(8).keys()];
  const reading = () => (uniform() < 0.1 ? NaN : uniform() < 0.1 ? 0 : Math.round(each * uniform(0.5, 1.5)));
  const matrix = zones.map((i) =>
    zones.map((j) => (i === j ? 0.9 : [1, 7].includes(Math.abs(i - j)) ? 0.05 : far)),
  );
  const moves = { matrix, leave: zones.map(() => 1e-3), arrive: zones.map(() => 1e-3 * each) };
  return {
    prior: zones.map(() => each),
    moves: [moves, moves],
    evidence: [0, 1, 2].map(() => evidenceOf(zones.map(reading))),
  };
}

/** Half must move, where the chance of moving is `chance`. */
const crossing = (chance) => ({
  prior: [10, 10],
  moves: [
    {
      matrix: [
        [1, chance],
        [chance, 1],
      ],
    },
  ],
  evidence: [
    [15, 5],
    [5, 15],
  ].map((counts) => ({ kind: 'exact', counts })),
});

describe.each(['closed', 'open'])('in float32, with a population that is %s', (population) => {
  const open = population === 'open';
  test.each(KINDS)('%s evidence gives what the CPU gives, without help from the host', (kind) => {
    expect(expectMatch(sample(problems(kind, open), 1), local, 'feasible')).toBe(1);
    expect(expectMatch(sample(problems(kind, open), 2), local, 'naive')).toBe(1);
  });
  test.each([
    ['exact', 'feasible'],
    ['poisson', 'naive'],
  ])('so do noisy moves, with %s evidence and the %s schedule', (kind, schedule) => {
    expect(expectMatch(sample(problemsWithTables(kind, open)), local, schedule)).toBe(1);
  });
  test("so does the paper's own update", () => {
    expect(expectMatch(sample(problems('poisson', open)), local, 'feasible', { accelerate: false })).toBe(1);
  });
});

describe('the limits of float32', () => {
  test.each([
    ['a billion', ring(1e9, (counts) => ({ kind: 'poisson', rate: 1, counts }))],
    [
      'a weight of a billion',
      ring(20, (n) => ({ kind: 'poisson', rate: 1e9, counts: n.map((y) => y * 1e9) })),
    ],
    ['a billion counted to within one', ring(1e9, (counts) => ({ kind: 'gaussian', variance: 1, counts }))],
    ['a sharp Laplace loss', ring(20, (counts) => ({ kind: 'laplace', scale: 1e-9, counts }))],
    ['exact counts of a billion', ring(1e9, (counts) => ({ kind: 'exact', counts }))],
    ['zones out of reach', ring(20, (counts) => ({ kind: 'poisson', rate: 1, counts }), 0)],
  ])('it needs no help with %s, among zeros and missing readings', (_, problem) => {
    expect(expectMatch(problem, local)).toBe(1);
  });

  test('the host finishes where a kernel is too sharp', () => {
    expect(expectMatch(crossing(1e-50), local)).toBeGreaterThan(1);
  });

  test('impossible counts give finite numbers and no convergence', () => {
    const { solver, chain, occupancy } = prepare(crossing(0), local);
    const { converged, residual } = solver.solve(chain, { maxIterations: 100 });
    expect(converged).toBe(false);
    expect([residual, ...occupancy()].every(Number.isFinite)).toBe(true);
  });

  test('the residual is that of the counts that it leaves', () => {
    const problem = { ...crossing(0.1), population: 20 };
    const { solver, chain, occupancy } = prepare(problem, local);
    const { residual } = solver.solve(chain, { maxIterations: 6 });
    const misses = problem.evidence.map(({ counts }, t) =>
      distance(occupancy().slice(2 * t, 2 * t + 2), counts),
    );
    expect(residual).toBeGreaterThan(1e-4);
    expect(residual).toBeCloseTo(Math.max(...misses), 12);
  });
});

test('later solves take no more memory on either side, though their tables differ in length', () => {
  const problem = sample(problems('poisson', false));
  const { workspace, chain, solver } = prepare(problem, local);
  const [room, base, zones] = [new Room(workspace), chain.steps[0].transition, problem.prior.length];
  function solveWith(length) {
    const [from, to] = [
      Int32Array.from({ length }, (_, k) => k / 2),
      Int32Array.from({ length }, (_, k) => k % 2),
    ];
    const [readings, potentials, others] = [length, length, zones].map((size) =>
      new Float64Array(size).fill(1),
    );
    const pairs = { from, to, readings, potentials, others, prior: chancesOf(base, { from, to }), scale: 1 };
    chain.steps[0] = { ...chain.steps[0], transition: listOver(base, pairs, room) };
    solver.solve(chain, { maxIterations: 3, tolerance: 0 });
    return workspace.vector(0).byteOffset;
  }
  const used = solveWith(4);
  expect([2, 3, 4].map(solveWith)).toEqual([used, used, used]);
  const { tensors } = local.counts();
  [2, 3, 4].forEach(solveWith);
  expect(local.counts().tensors).toBeLessThanOrEqual(tensors);
});

test('sites share their readbacks, of which there is about one for eight passes', () => {
  const sites = [0, 1, 2].map(() =>
    prepare(
      ring(20, (counts) => ({ kind: 'poisson', rate: 1, counts })),
      local,
    ),
  );
  const before = local.counts().readbacks;
  const [{ iterations, converged }] = finishAll(sites.map(({ solver, chain }) => solver.solving(chain)));
  expect(converged).toBe(true);
  expect(local.counts().readbacks - before).toBeLessThanOrEqual(iterations / 8 + 3);
});

test('a stream with tables of moves gives the occupancy and flows that the CPU gives', () => {
  const city = simulateCity({ zones: 5, population: 600, steps: 11 });
  const [frames, { uniform }] = [[...city.frames()].slice(6), createRandom(1)];
  const steps = stepsOf(
    frames.map(({ counts }) => Object.fromEntries(city.zones.map(({ zone }, i) => [zone, counts[i]]))),
  );
  const moves = frames.flatMap((frame, t) =>
    frame.moves.map((move) => ({ ...move, time: START + t * HOUR, count: move.count + uniform(-1, 1) })),
  );
  const { settings, tables } = readOptions({ zones: city.zones, moves, lag: 2 });
  const site = admitZones(describeSite('default', settings, tables), steps[0]);
  const before = local.counts().dispatches;
  const [cpu, device] = [() => cpuWorkspace(), () => deviceWorkspace(local, { strict: true })].map(
    (workspace) => {
      const run = new SiteRun(site, freshRun(setUp(site, steps)), workspace);
      const estimates = steps.map((step, t) => {
        finish(run.adding(step));
        return finish(run.window.estimating(Math.min(t, 1), true));
      });
      run.window.close();
      expect(estimates.every(({ solver }) => solver.converged)).toBe(true);
      const ends = [...city.zones.map(({ zone }) => zone), 'outside'];
      const flowIn = (flows, from, to) =>
        flows.find((flow) => flow.from === from && flow.to === to)?.count ?? 0;
      return {
        occupancy: estimates.flatMap(({ occupancy }) => occupancy.map(({ count }) => count)),
        flows: estimates.flatMap(({ flows }) =>
          ends.flatMap((from) => ends.map((to) => flowIn(flows, from, to))),
        ),
      };
    },
  );
  expect(local.counts().dispatches).toBeGreaterThan(before);
  expect(distance(device.occupancy, cpu.occupancy)).toBeLessThan(1e-3);
  // Each side stops at a residual of 0.1% of the population, in every table.
  expect(distance(device.flows, cpu.flows)).toBeLessThan(5e-3);
});

describe('on WebGPU', () => {
  let link;
  beforeAll(() => void (link = openWebGpu()), 60_000);
  afterAll(() => link?.close());

  test.each([
    ['Poisson counts of a billion', ring(1e9, (counts) => ({ kind: 'poisson', rate: 1, counts }))],
    ['exact counts and noisy moves of a closed population', sample(problemsWithTables('exact', false))],
  ])(
    '%s give what the CPU gives',
    (_, problem) => {
      const before = link.counts().dispatches;
      expect(expectMatch(problem, link)).toBe(1);
      expect(link.counts().dispatches).toBeGreaterThan(before);
    },
    120_000,
  );
});
