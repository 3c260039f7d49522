import '@tensorflow/tfjs-backend-cpu';
import * as tf from '@tensorflow/tfjs-core';
import { type DeviceLink, DeviceLostError } from '../../compute/device/link.js';
import type { SolveRequest } from '../../compute/device/program.js';
import { execute } from '../../compute/device/solve-service.js';
import { Store } from '../../compute/device/store.js';

/** These only give a tensor another name. */
const FREE = new Set(['Reshape', 'Identity']);

/**
 * The `solve` service in this process, on TensorFlow.js's JavaScript backend, which rounds the result of each
 * operation to float32. It takes the route of stock operations, as `cuda` does. Closing it loses the device.
 */
export function localLink(): DeviceLink {
  const store = new Store();
  const counts = { dispatches: 0, readbacks: 0, bytesUploaded: 0, bytesRead: 0, tensors: 0 };
  let closed = false;

  function solve(request: SolveRequest): Float32Array {
    for (const { uploads } of request.programs)
      for (const { byteLength } of uploads.values()) counts.bytesUploaded += byteLength;
    const [answer, arrange] = execute(store, request);
    const read = answer?.dataSync();
    answer?.dispose();
    counts.readbacks += read ? 1 : 0;
    counts.bytesRead += read?.byteLength ?? 0;
    return arrange(read);
  }

  function onBackend<T>(work: () => T): T {
    const [engine, previous] = [tf.engine(), tf.getBackend()];
    // With a backend that needs no start, this takes effect before it returns.
    if (previous !== 'cpu') void tf.setBackend('cpu');
    // Its advice to install a faster backend.
    Reflect.set(tf.backend(), 'firstUse', false);
    const [before, { runKernel }] = [engine.state.numTensors, engine];
    engine.runKernel = (name, ...rest) => {
      if (!FREE.has(name)) counts.dispatches++;
      return runKernel.call(engine, name, ...rest) as never;
    };
    try {
      return work();
    } finally {
      engine.runKernel = runKernel;
      counts.tensors += engine.state.numTensors - before;
      if (previous && previous !== 'cpu') void tf.setBackend(previous);
    }
  }

  return {
    info: { name: 'cuda', backend: 'cpu', adapter: 'this process', isGpu: false },
    counts: () => ({ ...counts }),
    call(service, request) {
      if (closed) throw new DeviceLostError('the device cuda was lost: it was closed');
      if (service !== 'solve') throw new Error(`A local link has no ${service} service.`);
      return onBackend(() => solve(structuredClone(request) as SolveRequest));
    },
    close() {
      closed = true;
      onBackend(() => store.clear());
    },
  };
}
