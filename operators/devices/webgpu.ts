import { pathToFileURL } from 'node:url';
import * as tf from '@tensorflow/tfjs-core';
import { DeviceLostError } from '../../models/devices/link.js';
import { type Backend, type Meter, overhear } from './backend.js';

// The little of WebGPU that is used here, so that building needs no optional package.
interface Adapter {
  readonly info: Readonly<Record<'vendor' | 'architecture' | 'device' | 'description', string>> & {
    readonly isFallbackAdapter?: boolean;
  };
}
interface Device {
  readonly queue: { onSubmittedWorkDone(): Promise<void> };
  readonly lost: Promise<{ readonly message: string }>;
  pushErrorScope(filter: string): void;
  popErrorScope(): Promise<{ readonly message: string } | null>;
}
interface Dawn {
  readonly globals: Record<'GPUComputePassEncoder' | 'GPUBuffer', { readonly prototype: object }>;
  create(flags: string[]): { requestAdapter(options: object): Promise<Adapter | null> };
}

const SOFTWARE = /swiftshader|llvmpipe|lavapipe|softpipe|software|basic render|\bwarp\b|null backend/i;
/** WebGPU throws none of these: it drops the commands, and what is read back is stale. */
const FAULTS = ['out-of-memory', 'internal', 'validation'];
const UNIFORM_USAGE = 0x40;
/** In milliseconds: how long a wait goes without naps, and the length of one. */
const [EAGER, NAP] = [5, 1];

export async function openWebGpu([dawn, kernels]: readonly string[], meter: Meter): Promise<Backend> {
  const { create, globals } = (await import(pathToFileURL(dawn).href)) as Dawn;
  const gpu = create([]);
  // The backend registers itself only if it finds these. From Node 21, `navigator` exists and cannot be assigned.
  Object.assign(globalThis, globals);
  Object.defineProperty(globalThis, 'navigator', { value: { gpu, userAgent: '' }, configurable: true });
  const adapter = await gpu.requestAdapter({ powerPreference: 'high-performance' });
  if (!adapter) throw new Error('WebGPU found no adapter');
  await import(pathToFileURL(kernels).href);
  // Otherwise small tensors are worked on by JavaScript, with other rounding, and what is tested is not what is run.
  tf.env().set('WEBGPU_CPU_FORWARD', false);
  if (!(await tf.setBackend('webgpu'))) throw new Error('TensorFlow.js could not use the adapter');

  const { device } = tf.backend() as unknown as { device: Device };
  overhear(globals.GPUComputePassEncoder.prototype, 'dispatchWorkgroups', meter.dispatched);
  overhear(globals.GPUBuffer.prototype, 'mapAsync', function (this: { size: number }) {
    meter.read(this.size);
  });
  overhear(tf.backend(), 'write', (_, values?: ArrayBufferView) => meter.uploaded(values?.byteLength ?? 0));
  overhear(device.queue, 'writeBuffer', (_, to: { usage: number }, __: number, data: ArrayBufferView) => {
    if (!(to.usage & UNIFORM_USAGE)) meter.uploaded(data.byteLength);
  });
  watchQueue(device, meter);

  const { vendor, architecture, device: model, description, isFallbackAdapter } = adapter.info;
  return {
    adapter: [model || vendor, description && `(${description})`].filter(Boolean).join(' '),
    isGpu: !isFallbackAdapter && !SOFTWARE.test([vendor, architecture, model, description].join(' ')),
    guard: guardOf(device),
  };
}

/**
 * Work that the queue finishes is progress, however long ago it was started. Dawn waits for it by polling at each turn
 * of the event loop, which would take a whole core, so a wait that has lasted is slowed by naps.
 */
function watchQueue({ queue }: Device, meter: Meter): void {
  const never = new Int32Array(new SharedArrayBuffer(4));
  let [unfinished, submitted, watching] = [0, 0, false];
  const watch = (): void => {
    watching = unfinished > 0;
    if (!watching) return;
    if (performance.now() - submitted > EAGER) Atomics.wait(never, 0, 0, NAP);
    setImmediate(watch);
  };
  const finished = (): void => {
    unfinished--;
    meter.advanced();
  };
  overhear(queue, 'submit', () => {
    unfinished++;
    submitted = performance.now();
    queue.onSubmittedWorkDone().then(finished, finished);
    if (!watching) watch();
  });
}

function guardOf(device: Device): Backend['guard'] {
  let loss: string | undefined;
  let interrupt: (() => void) | undefined;
  void device.lost.then(({ message }) => {
    loss = message || 'its driver gave it up';
    interrupt?.();
  });
  return async (work) => {
    for (const fault of FAULTS) device.pushErrorScope(fault);
    const outcome = work();
    await new Promise<unknown>((resolve) => {
      interrupt = () => resolve(undefined);
      outcome.then(resolve, resolve);
    });
    const faults = await Promise.all(FAULTS.map(() => device.popErrorScope()));
    // The last is the first in `FAULTS`: a failed allocation is the cause of the invalid commands that follow it.
    loss ??= faults.findLast(Boolean)?.message.split('\n')[0];
    if (loss !== undefined) throw new DeviceLostError(loss);
    return outcome;
  };
}
