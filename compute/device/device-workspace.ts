import { deviceKernels } from './kernels.js';
import type { DeviceLink } from './link.js';
import { EPSILON_32, TINY_32 } from './program.js';
import { Recorder } from './recorder.js';
import { type Pending, send } from './runs.js';
import { deviceStackKernels } from './stacks.js';
import { cpuWorkspace, type PortableWorkspace } from './workspace.js';

export interface DeviceWorkspaceOptions {
  /**
   * For tests: a vector turns to NaN as soon as a kernel writes it, and not at the end of the run, and it is an
   * error for `work` to change one that a kernel has used. It costs a pass over each vector at each use.
   */
  readonly strict?: boolean;
  /** By default, 8. */
  readonly sweepsPerRead?: number;
}

type Kernel = (...args: unknown[]) => unknown;

/** A failure is of no account: a device that is lost or closed has freed everything. */
function release(link: DeviceLink, held: Set<number>): void {
  if (held.size > 0) send([{ link, program: { uploads: new Map(), steps: [], reads: [], free: [...held] } }]);
  held.clear();
}

const collected = new FinalizationRegistry<Parameters<typeof release>>((what) => release(...what));

/** Kernels within `run` are recorded, and run on the device in float32. All others run on the CPU. */
export function deviceWorkspace(link: DeviceLink, options: DeviceWorkspaceOptions = {}): PortableWorkspace {
  const { strict = false, sweepsPerRead = 8 } = options;
  const [cpu, recorder] = [cpuWorkspace(), new Recorder(strict)];
  const recorded = { ...deviceKernels(recorder), ...deviceStackKernels(recorder) } as unknown as Record<
    string,
    Kernel | undefined
  >;
  let state: 'idle' | 'recording' | 'waiting' = 'idle';
  /** After a failure, neither side is known to hold a vector's values, so every later run fails likewise. */
  let failure: { readonly error: unknown } | undefined;
  collected.register(recorder, [link, recorder.held]);

  const switched = Object.entries(cpu).map(([name, onCpu]: [string, Kernel]) => {
    const kernel: Kernel = (...args) => {
      if (state !== 'recording') return onCpu(...args);
      if (!recorded[name])
        throw new Error(`The kernel ${name} has no device version, so \`run\` cannot use it.`);
      return recorded[name](...args);
    };
    return [name, kernel];
  });

  return {
    ...(Object.fromEntries(switched) as PortableWorkspace),
    precision: { epsilon: EPSILON_32, tiny: TINY_32 },
    sweepsPerRead,
    vector: (from) => recorder.mirror.add(cpu.vector(from)),
    indices: (from) => recorder.mirror.add(cpu.indices(from)),
    *run(work, wanted = []) {
      if (failure) throw failure.error;
      if (state !== 'idle') throw new Error('A workspace cannot start a run until its last has ended.');
      try {
        state = 'recording';
        work();
        const [program, receive] = recorder.finish(wanted);
        state = 'waiting';
        if (program.uploads.size + program.steps.length + program.reads.length + program.free.length === 0)
          return;
        const pending: Pending = { link, program };
        try {
          yield pending;
        } finally {
          // Even if the run is abandoned, since later programs count on this one.
          send([pending]);
          if (pending.outcome && 'values' in pending.outcome) receive(pending.outcome.values);
          else failure = pending.outcome;
        }
        if (failure) throw failure.error;
      } catch (error) {
        failure = { error };
        throw error;
      } finally {
        state = 'idle';
      }
    },
    close() {
      failure ??= { error: new Error('The workspace is closed.') };
      release(link, recorder.held);
    },
  };
}
