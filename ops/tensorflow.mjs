// Packs the parts of TensorFlow.js that cannot be imported without harm, as compute/generated/tensorflow.ts.
// Importing its WebAssembly backend would make that the default of every program in the process, and add
// listeners that rethrow the process's errors. Its gradients come, for Node, only with the 31 MB of tfjs-layers.
import { readFileSync } from 'node:fs';

const BACKEND = './node_modules/@tensorflow/tfjs-backend-wasm';
const ENTRY = `
  export { gradConfigs as gradients } from './node_modules/@tensorflow/tfjs-core/dist/register_all_gradients.js';
  export { kernelConfigs as kernels } from '${BACKEND}/dist/register_all_kernels.js';
  export { BackendWasm } from '${BACKEND}/dist/backend_wasm.js';
  export { default as instantiate } from '${BACKEND}/wasm-out/tfjs-backend-wasm.js';`;

/** Has the lists of kernels and gradients exported instead of registered, and leaves out flags and threads.
 * @type {import('esbuild').Plugin} */
const withoutEffects = {
  name: 'without-effects',
  setup(build) {
    build.onLoad({ filter: /register_all_(kernels|gradients)\.js$/ }, ({ path }) => {
      const source = readFileSync(path, 'utf8');
      const contents = source.replace(/for \(const \w+ of (\w+Configs)\) \{[^}]*\}/, 'export { $1 };');
      if (contents === source) throw new Error(`${path} no longer registers a list.`);
      return { contents };
    });
    build.onLoad({ filter: /(flags_wasm|threaded-simd(\.worker)?)\.js$/ }, () => ({
      contents: 'export const wasmWorkerContents = ""; export default {};',
    }));
    build.onResolve({ filter: /^(@tensorflow\/tfjs-core|fs|path)$/ }, () => ({ external: true }));
  },
};

export async function packTensorFlow() {
  const { build } = await import('esbuild');
  const { outputFiles } = await build({
    stdin: { contents: ENTRY, resolveDir: '.' },
    bundle: true,
    write: false,
    minify: true,
    format: 'cjs',
    target: 'es2022',
    legalComments: 'none',
    logLevel: 'error',
    // Without a process, Emscripten reads no file and adds no listener.
    define: { process: 'undefined' },
    plugins: [withoutEffects],
  });
  const binary = readFileSync(`${BACKEND}/dist/tfjs-backend-wasm-simd.wasm`).toString('base64');
  return `// @ts-nocheck
// Packed by ops/tensorflow.mjs from TensorFlow.js, changed so that loading it registers nothing.
// Copyright Google LLC. Licensed under the Apache License, Version 2.0: https://www.apache.org/licenses/LICENSE-2.0
export const BINARY: string = '${binary}';
export function unpack(core: unknown): unknown {
const module = {}, require = () => core;
${outputFiles[0].text}
return module.exports;
}
`;
}
