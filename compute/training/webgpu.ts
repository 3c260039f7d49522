// Training's kernels in WGSL. They reach the backend through its instance, as its package may not be installed.
import * as tf from '@tensorflow/tfjs-core';
import { ADAM, type AdamStep } from '../adam.js';
import { DROPOUT, type Mask } from '../dropout.js';
import { ROW_PRODUCT } from './product.js';

const WORKGROUP = 64;
const WGSL_TYPES = { float32: 'f32', int32: 'i32' };

type Inputs = Record<string, tf.TensorInfo>;
type Uniforms = Record<string, readonly [type: keyof typeof WGSL_TYPES, value: number]>;

interface Backend {
  runWebGPUProgram(
    program: object,
    inputs: tf.TensorInfo[],
    dtype: string,
    uniforms: object[],
  ): tf.TensorInfo;
  readonly bufferManager: {
    readonly freeBuffers: Map<string, { readonly size: number; destroy(): void }[]>;
    numFreeBuffers: number;
    numBytesAllocated: number;
  };
}

/** `draw` of dropout.ts, bit for bit. */
const KEPT = `
  fn kept(place: i32) -> f32 {
    var hash = (u32(place) * 0x9e3779b9u) ^ bitcast<u32>(uniforms.seed);
    hash = (hash ^ (hash >> 16u)) * 0x85ebca6bu;
    hash = ((hash ^ (hash >> 13u)) * 0xc2b2ae35u) >> 8u;
    return select(uniforms.scale, 0.0, i32(hash) < uniforms.threshold);
  }`;

const maskUniforms = ({ seed, threshold, scale }: Mask): Uniforms => ({
  seed: ['int32', seed],
  threshold: ['int32', threshold],
  scale: ['float32', scale],
});

/** One thread for each element of the output, where `body` sets `result[index]`. Sizes are uniforms, so it compiles once. */
function run(name: string, inputs: Inputs, shape: number[], uniforms: Uniforms, body: string): tf.TensorInfo {
  const size = tf.util.sizeFromShape(shape);
  const program = {
    shaderKey: `tallyflow_${name}`,
    variableNames: Object.keys(inputs),
    outputShape: [size],
    size: true,
    workgroupSize: [WORKGROUP, 1, 1],
    dispatchLayout: { x: [0] },
    dispatch: [Math.ceil(size / WORKGROUP), 1, 1],
    uniforms: Object.entries(uniforms)
      .map(([key, [type]]) => `${key} : ${WGSL_TYPES[type]},`)
      .join(' '),
    getUserCode: () => `${'seed' in uniforms ? KEPT : ''}
      fn main(index : i32) { if (index < uniforms.size) { ${body} } }`,
  };
  const flat = Object.values(inputs).map(({ dataId, dtype, shape: own }) => {
    return { dataId, dtype, shape: [tf.util.sizeFromShape(own)] };
  });
  const values = Object.values(uniforms).map(([type, value]) => ({ type, data: [value] }));
  return {
    ...(tf.backend() as unknown as Backend).runWebGPUProgram(program, flat, 'float32', values),
    shape,
  };
}

function rowProduct({ places, ...inputs }: Inputs, mask: Mask | Record<string, never>): tf.TensorInfo {
  const [rows, width] = [inputs.starts.shape[0] - 1, inputs.x.shape[1]];
  const drops = 'seed' in mask;
  return run(
    drops ? 'droppedProduct' : 'product',
    drops ? { ...inputs, places } : inputs,
    [rows, width],
    { width: ['int32', width], ...(drops && maskUniforms(mask as Mask)) },
    `let row = index / uniforms.width;
     let column = index - row * uniforms.width;
     var sum = 0.0;
     for (var k = starts[row]; k < starts[row + 1]; k++) {
       sum += values[k] ${drops ? '* kept(places[k])' : ''} * x[indices[k] * uniforms.width + column];
     }
     result[index] = sum;`,
  );
}

/** Three passes, as a program has one output. */
function adam({ weight, gradient, mean, square }: Inputs, step: AdamStep): tf.TensorInfo[] {
  const uniforms = Object.entries(step).map(([key, value]) => [key, ['float32', value]]);
  const pass = (name: string, inputs: Inputs, body: string): tf.TensorInfo =>
    run(name, inputs, weight.shape, Object.fromEntries(uniforms), body);
  const moment = (name: string, old: tf.TensorInfo, beta: string, fresh: string): tf.TensorInfo =>
    pass(
      name,
      { weight, gradient, old },
      `let slope = gradient[index] + uniforms.penalty * weight[index];
       result[index] = uniforms.${beta} * old[index] + (1.0 - uniforms.${beta}) * ${fresh};`,
    );
  const moments = {
    mean: moment('mean', mean, 'beta1', 'slope'),
    square: moment('square', square, 'beta2', 'slope * slope'),
  };
  const next = pass(
    'weight',
    { weight, ...moments },
    `result[index] = weight[index] * uniforms.shrink -
       uniforms.rate * mean[index] / (sqrt(square[index]) + uniforms.epsilon);`,
  );
  return [next, moments.mean, moments.square];
}

const KERNELS: Record<string, (inputs: Inputs, attrs: never) => tf.TensorInfo | tf.TensorInfo[]> = {
  [ROW_PRODUCT]: rowProduct,
  [ADAM]: adam,
  [DROPOUT]: ({ x }, mask: Mask) =>
    run('dropout', { x }, x.shape, maskUniforms(mask), 'result[index] = x[index] * kept(index);'),
};

export function registerWebGpuKernels(): void {
  for (const [kernelName, kernel] of Object.entries(KERNELS)) {
    if (tf.getKernel(kernelName, 'webgpu')) continue;
    const kernelFunc: tf.KernelFunc = ({ inputs, attrs }) => kernel(inputs as Inputs, attrs as never);
    tf.registerKernel({ kernelName, backendName: 'webgpu', kernelFunc });
  }
}

/**
 * The backend keeps every freed buffer for a tensor of exactly its size. Batches and growing graphs seldom repeat a
 * size, so without this they would fill the device. It follows a readback, when no command is waiting.
 */
export function dropSpareBuffers(): void {
  if (tf.getBackend() !== 'webgpu') return;
  const pool = (tf.backend() as unknown as Backend).bufferManager;
  for (const buffer of [...pool.freeBuffers.values()].flatMap((spare) => spare.splice(0))) {
    pool.numFreeBuffers--;
    pool.numBytesAllocated -= buffer.size;
    buffer.destroy();
  }
}
