// The devices that tests can have on a machine without a GPU.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type DeviceOptions, type OpenDevice, openDevice } from '../../operators/devices/open.js';

/** The environment in which WebGPU finds Chromium's software device, and no other. */
export function softwareEnv(): Record<string, string> {
  const { CHROMIUM, PATH = '' } = process.env;
  const found =
    CHROMIUM ??
    PATH.split(delimiter)
      .map((folder) => join(folder, 'chromium'))
      .find(existsSync);
  if (!found) throw new Error('Chromium was not found; put it on PATH, or set CHROMIUM to its path');
  const chromium = realpathSync(found);
  // Debian's chromium is a script, which starts the one in lib/.
  const folders = [dirname(chromium), join(dirname(chromium), '../lib', basename(chromium))];
  const driver = folders.map((folder) => join(folder, 'vk_swiftshader_icd.json')).find(existsSync);
  if (!driver) throw new Error(`Chromium's software device was not found in ${folders.join(' or ')}`);
  // Chromium also brings the Vulkan loader, which the system may lack.
  const libraries = [process.env.LD_LIBRARY_PATH, dirname(driver)].filter(Boolean).join(delimiter);
  return { VK_ICD_FILENAMES: driver, VK_DRIVER_FILES: driver, LD_LIBRARY_PATH: libraries };
}

/** The real WebGPU backend on Chromium's software device. As everywhere, nothing is forwarded to the CPU. */
export function openWebGpu(options: DeviceOptions = {}): OpenDevice {
  return openDevice('webgpu', { ...options, env: { ...softwareEnv(), ...options.env } });
}

/**
 * A new project folder in which TensorFlow.js's JavaScript backend stands in for `@tensorflow/tfjs-node-gpu`.
 *
 * @param more code that the package runs last, with `tf` and `backend` in scope
 */
export function standInProject(more = ''): string {
  const project = mkdtempSync(join(tmpdir(), 'tallyflow-cuda-'));
  const folder = join(project, 'node_modules/@tensorflow/tfjs-node-gpu');
  mkdirSync(folder, { recursive: true });
  writeFileSync(
    join(folder, 'index.js'),
    `const ours = require('node:module').createRequire(${JSON.stringify(fileURLToPath(import.meta.url))});
    const tf = ours('@tensorflow/tfjs-core');
    const backend = new (ours('@tensorflow/tfjs-backend-cpu').MathBackendCPU)();
    for (const kernel of tf.getKernelsForBackend('cpu')) tf.registerKernel({ ...kernel, backendName: 'tensorflow' });
    tf.registerBackend('tensorflow', () => backend, 3);
    ${more}`,
  );
  return project;
}

/** `cuda` with the stand-in, or with the real package if TALLYFLOW_CUDA_PROJECT names a folder that has it. */
export function openCuda(options: DeviceOptions = {}): OpenDevice {
  const real = process.env.TALLYFLOW_CUDA_PROJECT;
  const project = real ?? standInProject();
  try {
    return openDevice('cuda', { project, ...options });
  } finally {
    if (!real) rmSync(project, { recursive: true });
  }
}

export const TEST_SERVICES = new URL('./test-services.ts', import.meta.url).href;

/** A process that has ended and not been collected is not running. */
export function isRunning(pid: number): boolean {
  const { stdout, error } = spawnSync('ps', ['-o', 'stat=', '-p', String(pid)], { encoding: 'utf8' });
  if (error) throw error;
  return /^\s*[^Z\s]/.test(stdout);
}
