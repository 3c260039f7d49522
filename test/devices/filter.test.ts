import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { from, tap } from 'rxjs';
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { runCommand } from '../../cli/program.js';
import { decodeState, encodeState } from '../../connectors/store/codec.js';
import { readOptions } from '../../models/collective/filter.js';
import { createPlacement } from '../../models/devices/placement.js';
import { collectiveFilter, filterMachine } from '../../operators/collective-filter.js';
import { chooseDevice, closeDevices } from '../../operators/devices/choose.js';
import { gathering } from '../../operators/devices/gather.js';
import { SILENT } from '../../pipelines/graph.js';
import { LocalHost } from '../../pipelines/runner/local-host.js';
import { Wait } from '../../records/devices.js';
import { METHODS } from '../../records/estimates.js';
import { ringWalk, stepsOf } from '../filtering.js';
import { openCuda, openWebGpu, standInProject } from './devices.js';
import { localLink } from './local-link.js';

const { counts, zones } = ringWalk({ zones: 4, steps: 45, each: 40 });
const OPTIONS = { zones, lag: 1, warmUp: 2, horizon: 1, provisional: 'none' };

/** A warning fails the test, so that the CPU cannot pass for the device. */
const on = (link, warn = (message) => expect.fail(message)) => createPlacement(() => link, warn);
const machineOn = (placement, options, saved?) =>
  filterMachine(readOptions({ ...OPTIONS, ...options }), { placement, saved });
const estimates = (all) => [...all].filter((each) => !(each instanceof Wait));
const feed = (machine, steps) => steps.flatMap((step) => estimates(machine.push(step)));

function filtered(machine, steps) {
  const made = [...feed(machine, steps), ...estimates(machine.flush())];
  machine.close();
  return made;
}

/** The same estimates in the same order, within 0.1% relative L1 on occupancy. */
function expectSame(found, expected) {
  const names = (all) => all.map(({ site, time, final, solver }) => [site, time, final, solver.converged]);
  expect(names(found)).toEqual(names(expected));
  const [a, b] = [found, expected].map((all) =>
    all.flatMap(({ occupancy }) => occupancy.map(({ count }) => count)),
  );
  const gap = a.reduce((sum, count, k) => sum + Math.abs(count - b[k]), 0);
  expect(gap / b.reduce((sum, count) => sum + count, 0)).toBeLessThan(1e-3);
}

describe.each([
  ['webgpu', openWebGpu],
  ['cuda', openCuda],
])('on %s', (_, open) => {
  let link;
  beforeAll(() => void (link = open()));
  afterAll(() => link.close());

  test.each(METHODS)(
    '%s matches the CPU, and leaves no tensor behind',
    (method) => {
      const [steps, before] = [stepsOf(counts.slice(0, 3)), link.counts()];
      expectSame(
        filtered(machineOn(on(link), { method }), steps),
        filtered(machineOn(on(), { method }), steps),
      );
      expect(link.counts().dispatches).toBeGreaterThan(before.dispatches);
      expect(link.counts().tensors).toBe(before.tensors);
    },
    120_000,
  );

  test('a killed device gives one warning, and every site goes on', () => {
    const [steps, warnings] = [ofSites(2, 4), []];
    const machine = machineOn(on(link, (message) => warnings.push(message)));
    const made = feed(machine, steps.slice(0, 4));
    expect(machine.device()).toContain(link.info.name);
    process.kill(link.pid, 'SIGKILL');
    expectSame([...made, ...filtered(machine, steps.slice(4))], filtered(machineOn(on()), steps));
    expect(warnings).toEqual([expect.stringMatching(/was lost.*goes on on the CPU/)]);
    expect(machine.device()).toMatch(/^cpu \(/);
  }, 120_000);
});

/** Each site has counts of its own, and they take turns. */
function ofSites(sites, length) {
  const each = Array.from({ length: sites }, (_, k) => stepsOf(counts.slice(k, k + length), `site${k}`));
  return each[0].flatMap((_, t) => each.map((steps) => steps[t]));
}

// With exact counts the Gaussian model stays on the host, which makes a step many times cheaper here.
test.each([
  ['exact', 1000],
  ['poisson', 60],
])('tensors do not pile up, with %s counts over %i steps', (noise, steps) => {
  const link = localLink();
  const walk = ringWalk({ zones: 2, steps, each: 40 });
  const machine = machineOn(on(link), { zones: walk.zones, noise, learn: false, faults: false });
  const alive = stepsOf(walk.counts).map((step) => (feed(machine, [step]), link.counts().tensors));
  expect(link.counts().readbacks).toBeGreaterThanOrEqual(steps - 1);
  expect(Math.max(...alive.slice(steps / 2))).toBeLessThanOrEqual(Math.max(...alive.slice(0, steps / 4)));
  machine.close();
  expect(link.counts().tensors).toBe(0);
});

test('a run that is replaced, in the warm-up or as zones are added, frees its tensors', () => {
  const link = localLink();
  const steps = stepsOf(counts.slice(0, 6).map((step, t) => (t < 5 ? step : { ...step, late: 9 })));
  const options = { warmUp: 4, provisional: 'latest' };
  expectSame(filtered(machineOn(on(link), options), steps), filtered(machineOn(on(), options), steps));
  expect(link.counts()).toMatchObject({ tensors: 0 });
});

describe('six sites take about the readbacks and dispatches of one', () => {
  async function hosted(placement, steps) {
    const stage = { name: 'crowd', from: ['steps'], outputs: new Map(), create: () => machineOn(placement) };
    const host = new LocalHost({ stages: [stage], exported: new Set(['crowd']), strict: true }, SILENT);
    const [sites, order] = [steps.map(({ site }) => site), [...steps.keys()]];
    const made = [];
    for (const work of [
      { kind: 'records', sources: sites.map(() => 'steps'), sites, records: steps, order, turn: Infinity },
      { kind: 'flush', sites: [...new Set(sites)], order },
    ]) {
      for (let chunk = await host.pull(work); ; chunk = await host.pull()) {
        made.push(...chunk.emissions.flatMap(({ records }) => records));
        if (chunk.reached === Infinity) break;
      }
    }
    return made;
  }
  const gathered = (placement, steps) => filtered(gathering(machineOn(placement), placement), steps);

  test.each([
    ['a task each', hosted],
    ['one machine for all', gathered],
  ])('with %s', async (_, run) => {
    const [one, six] = [localLink(), localLink()];
    await run(on(one), ofSites(1, 6));
    expectSame(await run(on(six), ofSites(6, 6)), filtered(machineOn(on()), ofSites(6, 6)));
    expect(six.counts().readbacks).toBeLessThan(2 * one.counts().readbacks);
    expect(six.counts().dispatches).toBeLessThan(3 * one.counts().dispatches);
  });
});

test.each(METHODS)('%s: a checkpoint opens on another device', (method) => {
  const steps = stepsOf(counts.slice(0, 7));
  let saved;
  const made = [undefined, localLink(), undefined].flatMap((link, k) => {
    const machine = machineOn(on(link), { method }, saved);
    const part = feed(machine, steps.slice(...[[0, 3], [3, 5], [5]][k]));
    saved = decodeState(encodeState(machine.save()));
    return part;
  });
  expectSame(made, feed(machineOn(on(), { method }), steps));
});

test('a loss at any point loses and repeats nothing', () => {
  const [steps, options] = [stepsOf(counts.slice(0, 36)), { warmUp: 4, provisional: 'latest' }];
  const expected = filtered(machineOn(on(), options), steps);
  /** Returns the number of calls that the device answered. */
  function loseAt(last) {
    const [link, warnings] = [localLink(), []];
    let calls = 0;
    const call = (service, request) => {
      if (calls++ === last) link.close();
      return link.call(service, request);
    };
    const placement = on({ ...link, call }, (message) => warnings.push(message));
    expectSame(filtered(machineOn(placement, options), steps), expected);
    expect(warnings).toHaveLength(Number(last < Infinity));
    return calls;
  }
  const calls = loseAt(Infinity);
  for (const last of [0, 3, 6, 7, 8, 9, 10, calls - 3]) loseAt(last);
}, 120_000);

describe('as a user meets it', () => {
  const folder = mkdtempSync(join(tmpdir(), 'tallyflow-filter-'));
  const at = (name) => join(folder, name);
  const rows = ofSites(2, 4).flatMap(({ site, time, counts }) =>
    [...counts].map(([zone, count]) => `${new Date(time).toISOString()},${zone},${count},${site}\n`),
  );
  writeFileSync(at('counts.csv'), `time,zone,count,site\n${rows.join('')}`);
  writeFileSync(
    at('pipeline.yaml'),
    `device: cuda
workers: 1
sources: { counts: { type: file, path: counts.csv } }
operators:
  steps: { type: stepWindow, from: counts, step: 1h }
  crowd: { type: collectiveFilter, from: steps, lag: 1, warmUp: 2 }
sinks: { archive: { type: file, from: crowd.occupancy, path: run.csv } }`,
  );
  afterAll(() => rmSync(folder, { recursive: true }));
  afterEach(() => {
    closeDevices();
    vi.unstubAllEnvs();
    vi.restoreAllMocks();
  });

  async function tallyflow(...args) {
    let text = '';
    const output = { write: (more) => (text += more) };
    return { code: await runCommand(args, { stdout: output, stderr: output }), text };
  }
  function install() {
    const project = standInProject();
    onTestFinished(() => rmSync(project, { recursive: true }));
    vi.spyOn(process, 'cwd').mockReturnValue(project);
    vi.stubEnv('TALLYFLOW_CUDA_ON_CPU', '1');
  }
  const flows = ['flows', at('counts.csv'), '--lag', '1', '--warm-up', '2', '--no-report', '--out'];

  test('a missing device is refused before anything is written, and check warns of it', async () => {
    for (const args of [
      [...flows, at('none'), '--device', 'cuda'],
      ['fit', at('counts.csv'), '--out', at('none'), '--device', 'cuda'],
      ['run', at('pipeline.yaml')],
      ['demo', '--port', '0', '--device', 'cuda'],
      ['demo', '--score', '--device', 'cuda'],
    ])
      expect(await tallyflow(...args)).toEqual({ code: 2, text: expect.stringContaining('npm install') });
    expect(['none', 'state', 'run.csv'].map(at).filter(existsSync)).toEqual([]);
    expect(await tallyflow('check', at('pipeline.yaml'))).toEqual({
      code: 0,
      text: expect.stringMatching(/cannot run on this machine.*npm install/s),
    });
    const classifier = { type: 'nodeClassifier', from: 'nodes', device: 'cuda' };
    const graph = { sources: { nodes: { type: 'file', path: 'counts.csv' } }, operators: { classifier } };
    writeFileSync(at('graph.yaml'), JSON.stringify(graph));
    expect(await tallyflow('check', at('graph.yaml'))).toMatchObject({ code: 0 });
    expect(() => collectiveFilter({ device: 'cuda' })).toThrow('npm install');
  });

  test('flows, fit and run say where they computed, and a run keeps its state on another device', async () => {
    install();
    for (const [device, args] of [
      ['cpu', [...flows, at('cpu')]],
      ['cuda', [...flows, at('cuda'), '--device', 'cuda']],
      ['cuda', ['fit', at('counts.csv'), '--out', at('model.json'), '--lag', '1', '--device', 'cuda']],
      ['cuda', ['run', at('pipeline.yaml')]],
    ]) {
      const { code, text } = await tallyflow(...args);
      expect([code, text]).toEqual([0, expect.stringMatching(new RegExp(`^Device +${device} \\(`, 'm'))]);
    }
    const [cpu, cuda] = ['cpu', 'cuda'].map((name) => readFileSync(at(`${name}/occupancy.csv`), 'utf8'));
    expect(cuda.replace(/(,[\d.]+){3}/g, '')).toBe(cpu.replace(/(,[\d.]+){3}/g, ''));
    expect(readFileSync(at('model.json'), 'utf8')).not.toMatch(/cuda|device/);
    expect((await tallyflow('run', at('pipeline.yaml'), '--device', 'cpu')).text).toMatch(
      /nothing new to read/,
    );
  }, 120_000);

  test('the RxJS operator outlives its device', () => {
    install();
    const [steps, made, warnings] = [stepsOf(counts.slice(0, 5)), [], []];
    const kill = () => process.kill(chooseDevice('cuda', { service: 'solve', size: 0 }).pid, 'SIGKILL');
    from(steps)
      .pipe(
        tap((step) => step === steps[3] && kill()),
        collectiveFilter({ ...OPTIONS, device: 'cuda', onDeviceWarning: (text) => warnings.push(text) }),
      )
      .subscribe((estimate) => made.push(estimate));
    expectSame(made, filtered(machineOn(on()), steps));
    expect(warnings).toHaveLength(1);
  }, 60_000);
});
