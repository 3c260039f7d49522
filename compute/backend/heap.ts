import type { BackendWasm } from '@tensorflow/tfjs-backend-wasm';
import * as tf from '@tensorflow/tfjs-core';
import {
  checkRoom,
  type Float32Kernels,
  float32Kernels,
  fromBase64,
  type Memory,
  OVERREAD_BYTES,
  TooLargeError,
} from '../float32.js';
import { BINARY, unpack } from '../generated/tensorflow.js';

/** Emscripten's module. */
interface Runtime {
  readonly asm: { readonly memory: Memory; malloc(bytes: number): number };
  _malloc(bytes: number): number;
  _free(address: number): void;
  cwrap(name: string, result: string | null, parameters: string[]): unknown;
  tfjs: object;
}

/** What ops/tensorflow.mjs packs: a copy that is ours alone, and has registered nothing. */
export const packed = unpack(tf) as {
  readonly gradients: readonly tf.GradConfig[];
  readonly kernels: readonly tf.KernelConfig[];
  readonly BackendWasm: new (runtime: Runtime) => BackendWasm;
  instantiate(settings: { wasmBinary: Uint8Array }): Promise<Runtime>;
};

/** TensorFlow.js's WebAssembly backend, with our kernels on the same memory, so that no tensor is copied. */
export interface Heap {
  readonly backend: BackendWasm;
  readonly simd: Float32Kernels;
  readonly memory: Memory;
  at(tensor: tf.TensorInfo): number;
  output(shape: number[]): tf.TensorInfo;
  withScratch<T>(bytes: number, use: (address: number) => T): T;
}

export async function openHeap(): Promise<Heap> {
  const runtime = await packed.instantiate({ wasmBinary: fromBase64(BINARY) });
  runtime.tfjs = {
    initWithThreadsCount: runtime.cwrap('init_with_threads_count', null, ['number']),
    getThreadsCount: runtime.cwrap('get_threads_count', 'number', []),
    registerTensor: runtime.cwrap('register_tensor', null, ['number', 'number', 'number']),
    disposeData: runtime.cwrap('dispose_data', null, ['number']),
    dispose: runtime.cwrap('dispose', null, []),
  };
  // Left to itself, the backend takes a failed allocation for the address 0, and writes there.
  runtime._malloc = (bytes) => {
    checkRoom(bytes);
    const address = runtime.asm.malloc(bytes + OVERREAD_BYTES) >>> 0;
    if (address === 0) throw new TooLargeError(bytes);
    return address;
  };
  const backend = new packed.BackendWasm(runtime);
  const { memory } = runtime.asm;
  return {
    backend,
    memory,
    simd: float32Kernels(memory),
    at: ({ dataId }) => backend.getMemoryOffset(dataId),
    output: (shape) => backend.makeOutput(shape, 'float32'),
    withScratch(bytes, use) {
      const address = runtime._malloc(bytes);
      try {
        return use(address);
      } finally {
        runtime._free(address);
      }
    },
  };
}
