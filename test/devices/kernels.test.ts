import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { deviceWorkspace } from '../../compute/device/device-workspace.js';
import type { DeviceCounts, DeviceLink } from '../../compute/device/link.js';
import { finish, finishAll } from '../../compute/device/runs.js';
import { cpuWorkspace, type PortableWorkspace } from '../../compute/device/workspace.js';
import { denseMatrix, type Vector } from '../../compute/kernels.js';
import { plainWorkspace } from '../../compute/plain.js';
import { openCuda, openWebGpu } from './devices.js';
import { CASES, drawFrom, type Job, sweeps } from './kernel-cases.js';

type Make = (w: PortableWorkspace, draw: ReturnType<typeof drawFrom>) => Job;

function solveAll(workspaces: readonly PortableWorkspace[], make: Make): Vector[][] {
  const jobs = workspaces.map((w, k) => make(w, drawFrom(w, 12_345 * (k + 1))));
  finishAll(workspaces.map((w, k) => w.run(...jobs[k])));
  return jobs.map(([, wanted]) => wanted);
}

/** Each entry within `share` of itself, or of `floor` where that is more. */
function expectAsPlain(
  workspaces: readonly PortableWorkspace[],
  make: Make,
  share: number,
  floor: number,
): void {
  const expected = solveAll(
    workspaces.map(() => cpuWorkspace(plainWorkspace())),
    make,
  ).flat();
  const wrong = solveAll(workspaces, make)
    .flat()
    .flatMap((vector, k) =>
      Array.from(vector, (got, i) => ({ k, i, got, want: expected[k][i] })).filter(
        ({ got, want }) =>
          !Object.is(got, want) && !(Math.abs(got - want) <= share * Math.max(Math.abs(want), floor)),
      ),
    );
  expect(wrong.slice(0, 5)).toEqual([]);
}

/** Scalings span many orders of size, and are held to their own. An exact zero stops at the device's `tiny`. */
const floorOf = (name: string): number =>
  name === 'exact scaling' ? 1e-4 : name.endsWith('scaling') ? 1e-12 : name.includes('formula') ? 1e-3 : 0.05;

describe('the CPU', () => {
  it.each(Object.keys(CASES))('matches the plain kernels: %s', (name) =>
    expectAsPlain([cpuWorkspace()], CASES[name], 1e-9, floorOf(name)),
  );
});

describe.each([
  ['cuda', openCuda],
  ['webgpu', openWebGpu],
])('%s', (device, open) => {
  let link: DeviceLink;
  let idle: number;
  beforeAll(() => {
    link = open();
    idle = link.counts().tensors;
  });
  afterAll(() => link.close());

  /** What the work added to the counts. Closing its workspaces must leave no tensor. */
  function counted(sites: number, work: (workspaces: PortableWorkspace[]) => void): DeviceCounts {
    const workspaces = Array.from({ length: sites }, () => deviceWorkspace(link, { strict: true }));
    let counts: DeviceCounts;
    try {
      counts = added(() => work(workspaces));
    } finally {
      for (const workspace of workspaces) workspace.close();
    }
    expect(link.counts().tensors).toBe(idle);
    return counts;
  }

  function added(work: () => void): DeviceCounts {
    const before = link.counts();
    work();
    const entries = Object.entries(link.counts()).map(([key, n]) => [
      key,
      n - before[key as keyof DeviceCounts],
    ]);
    return Object.fromEntries(entries) as DeviceCounts;
  }

  it.each(Object.keys(CASES))('matches the plain kernels, for two sites at once: %s', (name) => {
    const counts = counted(2, (workspaces) => expectAsPlain(workspaces, CASES[name], 1e-4, floorOf(name)));
    expect(counts.readbacks).toBe(1);
  });

  it('sweeps many sites in the dispatches of one', () => {
    const [one, many] = [1, 24].map((sites) =>
      counted(sites, (workspaces) => expectAsPlain(workspaces, (w, draw) => sweeps(w, draw, 2), 1e-4, 10)),
    );
    expect(many.readbacks).toBe(1);
    expect(one.dispatches).toBeGreaterThan(40);
    expect(many.dispatches).toBeLessThanOrEqual(device === 'webgpu' ? one.dispatches : 1.1 * one.dispatches);
    if (device === 'webgpu') expect(one.dispatches).toBeLessThanOrEqual(2 * 24 + 12);
  });

  it('factors 64 blocks in the dispatches of two, and one wider than a workgroup', () => {
    const blocks =
      (count: number, n: number): Make =>
      (w, draw) => {
        const pairs = Array.from({ length: count }, () => [
          denseMatrix(w, n, n, draw(n * n)),
          denseMatrix(w, n, n),
        ]);
        for (const [a] of pairs) for (let i = 0; i < n; i++) a.values[i * n + i] += 2 * n;
        return [
          () => pairs.forEach(([a, inverse]) => w.cholesky(a, inverse)),
          pairs.map((pair) => pair[1].values),
        ];
      };
    const [few, many] = [blocks(2, 8), blocks(64, 8), blocks(1, 70)].map((make) =>
      counted(1, (workspaces) => expectAsPlain(workspaces, make, 1e-4, 0.05)),
    );
    expect(many.dispatches).toBe(few.dispatches);
  });

  it('keeps matrices on the device as sites join and leave a batch, and leaks nothing', () => {
    counted(8, (workspaces) => {
      const jobs = workspaces.map((w, k) => {
        const draw = drawFrom(w, k + 1);
        const [m, x, out] = [denseMatrix(w, 50, 50, draw(2500)), draw(50), w.vector(50)];
        return { m, x, out, start: () => w.run(() => w.dense(m, x, out), [out]) };
      });
      for (const job of jobs) expect(added(() => finish(job.start())).bytesUploaded).toBeGreaterThan(10_000);
      for (let round = 0; round < 20; round++) {
        const active = jobs.filter((_, k) => round % 3 === 0 || (k + round) % 4 > 0);
        for (const { x } of active) x[round] += 1;
        expect(added(() => finishAll(active.map((job) => job.start()))).bytesUploaded).toBeLessThan(4000);
        for (const { m, x, out } of active) {
          const expected = x.reduce((sum, value, j) => sum + value * m.values[49 * 50 + j], 0);
          expect(out[49] / expected).toBeCloseTo(1, 5);
        }
        expect(link.counts().tensors - idle).toBeLessThanOrEqual(3 * jobs.length);
      }
    });
  });
});

it('gives the same sweep on WebGPU without shaders, in over ten times the dispatches', () => {
  const link = openWebGpu({ services: new URL('./stock-services.ts', import.meta.url).href });
  try {
    expectAsPlain([deviceWorkspace(link)], (w, draw) => sweeps(w, draw, 1), 1e-4, 10);
    expect(link.counts().dispatches).toBeGreaterThan(400);
  } finally {
    link.close();
  }
});
