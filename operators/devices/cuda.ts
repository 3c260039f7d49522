import { pathToFileURL } from 'node:url';
import util from 'node:util';
import * as tf from '@tensorflow/tfjs-core';
import { DeviceLostError } from '../../models/devices/link.js';
import { type Backend, type Meter, overhear } from './backend.js';

const BACKEND = 'tensorflow';
/** The binding throws plain errors. These are TensorFlow's statuses RESOURCE_EXHAUSTED and INTERNAL, and CUDA's own. */
const FAULT = /Invalid TF_Status: (8|13)\b|\bOOM\b|CUDA_ERROR|CU(BLAS|DNN)_STATUS/;

export async function openCuda([binding]: readonly string[], meter: Meter): Promise<Backend> {
  // The package calls these, which Node 23 began to remove.
  const legacy = util as unknown as Record<string, unknown>;
  legacy.isNullOrUndefined ??= (value: unknown) => value === null || value === undefined;
  legacy.isArray ??= Array.isArray;
  await import(pathToFileURL(binding).href);
  if (!(await tf.setBackend(BACKEND))) throw new Error('TensorFlow could not be started');

  const engine = tf.engine();
  const ours =
    <Args extends unknown[]>(listener: (...args: Args) => void) =>
    (...args: Args): void => {
      if (engine.backendName === BACKEND) listener(...args);
    };
  const read = ours((_: unknown, id: object) => meter.read(engine.state.tensorInfo.get(id)?.bytes ?? 0));
  overhear(engine, 'runKernelFunc', ours(meter.dispatched));
  overhear(engine, 'read', read);
  overhear(engine, 'readSync', read);
  overhear(
    engine,
    'makeTensor',
    ours((_: unknown, values: Partial<ArrayBufferView>) => meter.uploaded(values.byteLength ?? 0)),
  );

  // Without CUDA or cuDNN, TensorFlow warns and goes on with the CPU.
  const isGpu = (tf.backend() as { isUsingGpuDevice?: boolean }).isUsingGpuDevice === true;
  return {
    adapter: isGpu ? 'TensorFlow on a GPU' : 'TensorFlow on the CPU',
    isGpu,
    guard: (work) =>
      work().catch((error: unknown) => {
        const isFault = error instanceof Error && FAULT.test(error.message);
        throw isFault ? new DeviceLostError(error.message.replace(/\s+/g, ' ').slice(0, 400)) : error;
      }),
  };
}
