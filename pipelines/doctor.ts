import { cpus } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import type { DeviceLink, DeviceName } from '../models/devices/link.js';
import { type Workload, WORKLOADS } from '../models/devices/workloads.js';
import { DEVICES, LEAST_WORK, tryDevice } from '../operators/devices/choose.js';
import { InputError } from '../records/errors.js';

/** The relative L1 distance from the CPU's answer at which a device is wrong. */
const TOLERANCE = 1e-3;
/** A workload is timed up to `RUNS` times, and no more once it has had `BUDGET` milliseconds. */
const [RUNS, BUDGET] = [5, 500];

export type Finding =
  | { readonly device: 'cpu' | DeviceName; readonly adapter: string; readonly isGpu: boolean }
  | { readonly device: DeviceName; readonly missing: string };

export type Timing = { readonly device: 'cpu' | DeviceName } & (
  { readonly milliseconds: number; readonly distance: number } | { readonly failure: string }
);

export interface Examination {
  readonly devices: readonly Finding[];
  /** What `auto` takes for work of at least `leastWork` multiply-adds. */
  readonly auto: 'cpu' | DeviceName;
  readonly leastWork: typeof LEAST_WORK;
  /** The CPU's timing is first. */
  readonly workloads: readonly { readonly name: string; readonly timings: readonly Timing[] }[];
}

export interface ExaminationOptions {
  readonly workloads?: readonly Workload[];
  readonly signal?: AbortSignal;
  onProgress?(doing: string): void;
}

/** Opens every device that there is, and has each do the same work as the CPU. */
export async function examineDevices(options: ExaminationOptions = {}): Promise<Examination> {
  const { workloads = WORKLOADS, signal, onProgress } = options;
  const begin = async (doing: string): Promise<void> => {
    // A device blocks this thread, which hears of Ctrl-C only between steps.
    await setImmediate();
    signal?.throwIfAborted();
    onProgress?.(doing);
  };
  const devices: Finding[] = [{ device: 'cpu', adapter: cpus()[0]?.model ?? process.arch, isGpu: false }];
  const links: DeviceLink[] = [];
  try {
    for (const device of DEVICES) {
      await begin(`Looking for ${device}`);
      const link = tryDevice(device);
      if (link instanceof InputError) devices.push({ device, missing: link.message });
      else {
        links.push(link);
        devices.push({ device, adapter: link.info.adapter, isGpu: link.info.isGpu });
      }
    }
    const gpus = links.filter(({ info }) => info.isGpu);
    const results = [];
    for (const workload of workloads.filter(({ large }) => !large || gpus.length > 0)) {
      await begin(`Timing ${workload.name}`);
      const [milliseconds, expected] = await time(workload);
      const timings: Timing[] = [{ device: 'cpu', milliseconds, distance: 0 }];
      for (const link of workload.large ? gpus : links) timings.push(await compare(workload, link, expected));
      results.push({ name: workload.name, timings });
    }
    return { devices, auto: gpus[0]?.info.name ?? 'cpu', leastWork: LEAST_WORK, workloads: results };
  } finally {
    for (const link of links) link.close();
  }
}

/** The median time, after a first run in which kernels are compiled and data is uploaded. */
async function time(workload: Workload, link?: DeviceLink): Promise<[number, number[]]> {
  const run = workload.prepare(link);
  let answer = await run();
  const times: number[] = [];
  for (const end = performance.now() + BUDGET; times.length < RUNS;) {
    const start = performance.now();
    answer = await run();
    times.push(performance.now() - start);
    if (performance.now() > end) break;
  }
  return [times.sort((a, b) => a - b)[times.length >> 1], Array.from(answer)];
}

async function compare(workload: Workload, link: DeviceLink, expected: readonly number[]): Promise<Timing> {
  const device = link.info.name;
  try {
    const [milliseconds, answer] = await time(workload, link);
    const distance =
      expected.reduce((sum, value, k) => sum + Math.abs(answer[k] - value), 0) /
      expected.reduce((sum, value) => sum + Math.abs(value), 0);
    if (distance <= TOLERANCE) return { device, milliseconds, distance };
    return { device, failure: `its answer differs from the CPU's by ${(100 * distance).toPrecision(2)}%` };
  } catch (error) {
    return { device, failure: error instanceof Error ? error.message : String(error) };
  }
}
