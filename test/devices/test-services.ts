// Services that do as they are told, for testing the link itself.
import * as tf from '@tensorflow/tfjs-core';
import type { Services } from '../../models/devices/services.js';
import { InputError } from '../../records/errors.js';

const gpu = () =>
  (tf.backend() as unknown as { device: { destroy(): void; createBuffer(of: object): void } }).device;

async function square(values: Float32Array) {
  const result = tf.tidy(() => tf.square(tf.tensor1d(values)));
  return result.data().finally(() => result.dispose());
}

const ACTS: Record<string, (value: never) => unknown> = {
  echo: (value) => value,
  square,
  zeros: (length: number) => new Uint8Array(length),
  keep: () => void tf.scalar(1),
  refuse() {
    throw new InputError('no such zone');
  },
  fail(message: string) {
    throw new Error(message);
  },
  /** Runs kernels without ever returning to the event loop. */
  toil(milliseconds: number) {
    for (const end = Date.now() + milliseconds; Date.now() < end;) {
      tf.tidy(() => void tf.square(tf.scalar(2)));
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
    }
    return 'done';
  },
  hang: () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0),
  crash() {
    console.error('the driver gave up');
    process.exit(7);
  },
  destroy() {
    gpu().destroy();
    return square(Float32Array.of(1));
  },
  allocate: (size: number) => void gpu().createBuffer({ size, usage: 0x80 }),
};

const service = async () => ({
  handle: async (request: unknown) => {
    const [act, value] = request as [string, never];
    return ACTS[act](value);
  },
  close() {},
});

export const SERVICES: Services = { solve: service, train: service };
