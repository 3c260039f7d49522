import { describe, expect, test } from 'vitest';
import { deviceWorkspace } from '../../compute/device/device-workspace.js';
import { finish } from '../../compute/device/runs.js';
import { cpuWorkspace } from '../../compute/device/workspace.js';
import { readOptions } from '../../models/collective/filter.js';
import { HOST_STEPS } from '../../models/collective/gaussian/window.js';
import { setUp } from '../../models/collective/setup.js';
import { freshRun, SiteRun } from '../../models/collective/site-run.js';
import { admitZones, describeSite } from '../../models/collective/site.js';
import { ringWalk, stepsOf } from '../filtering.js';
import { openWebGpu } from './devices.js';
import { localLink } from './local-link.js';

/** Runs a site over a stream. `between` may replace the run after any step. */
function stream({ counts, zones, ...options }, link = undefined, { between, flows = false } = {}) {
  const { settings, tables } = readOptions({ zones, method: 'gcgm-ep', lag: 2, horizon: 1, ...options });
  const steps = stepsOf(counts);
  const site = admitZones(describeSite('default', settings, tables), steps[0]);
  const workspace = () => (link ? deviceWorkspace(link, { strict: true }) : cpuWorkspace());
  let run = new SiteRun(site, freshRun(setUp(site, steps)), workspace);
  const onDevice = [];
  const estimates = steps.map((step, t) => {
    finish(run.adding(step));
    onDevice.push(run.window.gaussian.smoother.queue.onDevice);
    const estimate = finish(run.window.estimating(0, flows));
    run = between?.(t, run, site) ?? run;
    return estimate;
  });
  run.window.learnRest();
  const { gaussian, dynamics, entries } = run.window;
  run.window.close();
  return { estimates, onDevice, entries, refusals: gaussian.refusals, learned: dynamics.learner.learned };
}

function distance(ours, theirs) {
  expect(ours).toHaveLength(theirs.length);
  const sum = (values) => values.reduce((total, value) => total + Math.abs(value), 0);
  return sum(ours.map((value, i) => value - theirs[i])) / (sum(theirs) + 1e-3);
}

/** At every step, in relative L1. Intervals are compared by their reach, which large counts would hide. */
function expectAgreement(device, cpu) {
  const worst = (part, value) =>
    Math.max(
      ...cpu.estimates.map((theirs, t) =>
        distance(device.estimates[t][part].map(value), theirs[part].map(value)),
      ),
    );
  for (const part of ['occupancy', 'forecasts']) {
    expect(worst(part, ({ count }) => count)).toBeLessThan(1e-4);
    expect(worst(part, ({ count, upper }) => upper - count)).toBeLessThan(1e-3);
  }
  const converged = ({ estimates }) => estimates.map(({ solver }) => solver.converged);
  expect(converged(device)).toEqual(converged(cpu));
}

const walk = (options) => {
  const { counts, zones, truth, random } = ringWalk({ zones: 6, steps: 7, ...options });
  return { problem: { counts, zones }, truth, random };
};
const { problem: ring, truth } = walk();
const edited = (edit, problem = ring) => ({
  ...problem,
  counts: problem.counts.map((step, t) => edit({ ...step }, t)),
});
const linksOf = (ids) => ids.slice(1).map((to, i) => ({ from: ids[i], to }));

describe('the device agrees with the CPU, and does all the steps itself', () => {
  const billion = walk({ each: 2e8, zones: 5 }).problem;
  test.each([
    ['Poisson counts', { ...ring, horizon: 3 }],
    ['sites that are set once', { ...ring, method: 'auto' }],
    ['Gaussian noise', { ...ring, noise: 'gaussian', noiseScale: 3 }],
    ['lag 0', { ...ring, lag: 0 }],
    ['a closed population', { ...ring, population: 120 }],
    ['several blocks', { ...walk({ zones: 130, steps: 2 }).problem, method: 'auto' }],
    ['missing counts', edited((step, t) => (t === 3 ? {} : (t > 4 && delete step.z2, step)))],
    ['a surge', edited((step, t) => ({ ...step, z1: t >= 4 ? step.z1 + 300 : step.z1 }))],
    [
      'zero counts',
      edited((step, t) =>
        t < 3 ? Object.fromEntries(Object.keys(step).map((z) => [z, 0])) : { ...step, z3: 0 },
      ),
    ],
    ['an unreachable zone', { ...ring, links: linksOf(['z0', 'z1', 'z2', 'z3', 'z4']) }],
    ['a sharp kernel', { ...ring, distanceScale: 0.01 }],
    ['a billion, coming and going', billion],
    ['a billion, closed', { ...billion, population: 1e9 }],
    [
      'a billion, some uncounted',
      edited((step, t) => (t > 2 && (delete step.z1, delete step.z2), step), billion),
    ],
    [
      'sensors',
      {
        zones: ring.zones,
        counts: ring.counts.map(({ z0, z1, z2, z3 }, t) => ({
          a: (z0 + z1) >> 1,
          ...(t !== 4 && { b: (z2 + z3) >> 1 }),
        })),
        sensors: ['a', 'a', 'b', 'b'].map((sensor, i) => ({ sensor, zone: `z${i}`, probability: 0.5 })),
      },
    ],
  ])('%s', (_, problem) => {
    const device = stream(problem, localLink());
    expectAgreement(device, stream(problem));
    expect(device.onDevice).not.toContain(false);
  });
});

test('flows and learned weights agree', () => {
  const features = ring.zones.map(({ zone }, i) => ({
    from: zone,
    to: `z${(i + 1) % 6}`,
    values: { slope: 1 },
  }));
  const [device, cpu] = [localLink(), undefined].map((link) =>
    stream({ ...ring, features }, link, { flows: true }),
  );
  const moves = ({ estimates }) =>
    estimates.flatMap(({ flows }) => flows.filter(({ from, to }) => from !== to).map(({ count }) => count));
  expect(moves(cpu).length).toBeGreaterThan(50);
  expect(distance(moves(device), moves(cpu))).toBeLessThan(1e-3);
  expect(distance([...device.learned.globals.values], [...cpu.learned.globals.values])).toBeLessThan(1e-3);
});

test('a counter that is withdrawn is withdrawn on the device too', () => {
  const between = (t, run) => void (t === 4 && finish(run.window.withdrawing(1, 2)));
  const [device, cpu] = [localLink(), undefined].map((link) => stream(ring, link, { between }));
  expectAgreement(device, cpu);
  expect(cpu.estimates[5].occupancy).not.toEqual(stream(ring).estimates[5].occupancy);
});

test('a state that was saved on the device goes on on the CPU', () => {
  const between = (t, run, site) =>
    t === 4 ? new SiteRun(site, structuredClone(run.save()), cpuWorkspace) : run;
  expectAgreement(stream(ring, localLink(), { between }), stream(ring));
});

describe('where float32 cannot serve, the host does', () => {
  test('exact counts never go to the device', () => {
    const [problem, link] = [{ ...ring, counts: truth, noise: 'exact', population: 120 }, localLink()];
    expect(stream(problem, link).estimates).toEqual(stream(problem).estimates);
    expect(link.counts().dispatches).toBe(0);
  });

  test.each([
    [
      'nearly exact counts of a closed billion',
      { counts: walk({ each: 2e8, zones: 5 }).truth, noise: 'gaussian', noiseScale: 1, population: 1e9 },
    ],
    [
      'nearly exact counts of a closed few',
      { ...ring, counts: truth, noise: 'gaussian', noiseScale: 1e-3, population: 120 },
    ],
  ])('%s', (_, problem) => {
    const device = stream(problem, localLink());
    expect(device.refusals).toBe(1);
    expectAgreement(device, stream(problem));
  });

  // A step reads back after filtering, after a pass of expectation propagation, and after each forecast.
  test.each([9, 10, 11, 12])('answer %d is not finite', (spoiled) => {
    const link = localLink();
    const call = (...request) => {
      const answer = link.call(...request);
      return link.counts().readbacks === spoiled ? answer.fill(NaN, -1) : answer;
    };
    const problem = spoiled === 9 ? walk({ zones: 3, steps: HOST_STEPS + 6 }).problem : ring;
    const device = stream(problem, { ...link, call });
    expect(device.refusals).toBe(1);
    expect(device.onDevice.at(-1)).toBe(spoiled === 9);
    expectAgreement(device, stream(problem));
  });
});

test('a step reads back vectors alone, a few times, and leaves no tensor behind', () => {
  const [link, seen, zones] = [localLink(), [], 32];
  const problem = { ...walk({ zones, steps: 7 }).problem, method: 'auto' };
  stream(problem, link, { between: () => void seen.push(link.counts()) });
  const [before, after] = seen.slice(-2);
  expect(after.readbacks - before.readbacks).toBe(2);
  expect((after.bytesRead - before.bytesRead) / 4).toBeLessThan(zones ** 2);
  expect(after.tensors).toBe(before.tensors);
  expect(link.counts().tensors).toBe(0);
});

test('on WebGPU, it agrees with the CPU', () => {
  const problem = edited((step, t) => (t === 2 && delete step.z1, step), {
    ...walk({ zones: 4, steps: 3 }).problem,
    lag: 1,
  });
  const link = openWebGpu();
  try {
    const device = stream(problem, link);
    expectAgreement(device, stream(problem));
    expect(device.onDevice).not.toContain(false);
    expect(link.counts().dispatches).toBeGreaterThan(100);
  } finally {
    link.close();
  }
});
