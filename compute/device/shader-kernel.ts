import * as tf from '@tensorflow/tfjs-core';
import { MAX_ENTRIES, type Step } from './program.js';
import { type Shader, shaderFor, WORKGROUP } from './shaders.js';
import type { Place, Store } from './store.js';

const KERNEL = 'TallyflowShader';
/** WebGPU promises a shader eight buffers. The result and the table take two. */
export const SOURCES = ['b0', 'b1', 'b2', 'b3', 'b4', 'b5'];

interface Call {
  readonly shader: Shader;
  readonly members: number;
  readonly inputs: number;
}

interface Backend {
  runWebGPUProgram(program: object, inputs: unknown[], dtype: string, uniforms: object[]): tf.TensorInfo;
}

/** The table gives each input's buffer, offset and length, so that inputs are read where they lie. */
const textOf = ({ declarations = '', body }: Shader): string => `
  var<private> tableRow: i32;
  fn lengthOf(k: i32) -> i32 { return table[3 * (tableRow + k) + 2]; }
  fn at(k: i32, i: i32) -> f32 {
    let place = table[3 * (tableRow + k) + 1] + min(i, lengthOf(k) - 1);
    switch (table[3 * (tableRow + k)]) {
      ${SOURCES.map((name, k) => `${k === 0 ? 'default' : `case ${k}`}: { return ${name}[place]; }`).join('\n')}
    }
  }
  ${declarations}
  fn main(unused: i32) {
    let sizes = uniforms.sizes;
    let inputs = uniforms.inputs;
    let member = i32(workgroupId.y);
    let members = i32(numWorkgroups.y);
    let groups = i32(numWorkgroups.x);
    let lane = i32(localIndex);
    let first = i32(globalId.x);
    let stride = groups * ${WORKGROUP};
    tableRow = member * inputs;
    _ = &table;
    ${SOURCES.map((name) => `_ = &${name};`).join(' ')}
    ${body}
  }`;

const kernelFunc: tf.KernelFunc = ({ inputs: tensors, attrs, backend }) => {
  const { shader, members, inputs } = attrs as unknown as Call;
  const text = textOf(shader);
  const program = {
    shaderKey: text,
    getUserCode: () => text,
    variableNames: Object.keys(tensors),
    uniforms: 'sizes : vec4<i32>, inputs : i32,',
    outputShape: [members * shader.lengths.reduce((a, b) => a + b)],
    workgroupSize: [WORKGROUP, 1, 1],
    dispatchLayout: { x: [0] },
    dispatch: [shader.groups, members, 1],
  };
  // The backend compiles anew for each way in which the inputs' shapes match the result's. No shader reads them.
  const shapeless = Object.values(tensors).map((tensor) => ({ ...tensor, shape: [tensor?.shape[0], 1] }));
  const uniforms = [[0, 1, 2, 3].map((k) => shader.sizes[k] ?? 0), [inputs]].map((data) => ({
    type: 'int32',
    data,
  }));
  return (backend as Backend).runWebGPUProgram(program, shapeless, 'float32', uniforms);
};

/** Runs a batch in one dispatch on the webgpu backend, and says where each output is; or leaves it to stock operations. */
export function byShader(store: Store, batch: readonly Step[]): Place[] | undefined {
  const [{ task, inputs }] = batch;
  const shader = shaderFor(batch[0]);
  const bound = shader && bind(store, batch);
  if (!bound) return undefined;
  if (!tf.getKernel(KERNEL, 'webgpu'))
    tf.registerKernel({ kernelName: KERNEL, backendName: 'webgpu', kernelFunc });
  const call: Call = { shader, members: batch.length, inputs: inputs.length };
  const tensor: tf.Tensor = tf.engine().runKernel(KERNEL, bound, call as unknown as tf.NamedAttrMap);
  let end = 0;
  return shader.lengths.map((length, k) => {
    const [offset, size] = [end, batch.length * length];
    end += size;
    const kind = task.kind === 'map' ? task.formula.results[k].kind : 'out';
    if (kind === 'out' || length === 1) return { tensor, offset };
    return { tensor: tf[kind](tf.reshape(tf.slice(tensor, offset, size), [-1, length]), 1), offset: 0 };
  });
}

/** The table and the buffers. If the inputs lie in too many tensors, the smallest are joined. */
function bind(store: Store, batch: readonly Step[]): tf.NamedTensorMap | undefined {
  const refs = batch.flatMap(({ inputs }) => inputs);
  const places = refs.map((ref) => store.place(ref));
  const tensors = [...new Set(places.map(({ tensor }) => tensor))].sort((a, b) => b.size - a.size);
  const homes = new Map(tensors.map((tensor, k) => [tensor, [k, 0]]));
  if (tensors.length > SOURCES.length) {
    const smallest = tensors.splice(SOURCES.length - 1);
    let size = 0;
    for (const tensor of smallest) homes.set(tensor, [tensors.length, (size += tensor.size) - tensor.size]);
    if (size > MAX_ENTRIES) return undefined;
    tensors.push(tf.concat(smallest));
  }
  const rows = new Int32Array(3 * Math.max(refs.length, 1));
  places.forEach(({ tensor, offset }, k) => {
    const [buffer, start] = homes.get(tensor) ?? [];
    rows.set([buffer, start + offset, refs[k].length], 3 * k);
  });
  const spare = tensors[0] ?? tf.tensor1d([0]);
  const sources = Object.fromEntries(SOURCES.map((name, k) => [name, tensors[k] ?? spare]));
  return { table: tf.tensor1d(rows, 'int32'), ...sources };
}
