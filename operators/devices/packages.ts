import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import type { DeviceName } from '../../models/devices/link.js';

/** The optional peers that each device needs. */
const PACKAGES: Readonly<Record<DeviceName, readonly string[]>> = {
  cuda: ['@tensorflow/tfjs-node-gpu'],
  webgpu: ['webgpu', '@tensorflow/tfjs-backend-webgpu'],
};

/** What each needs of the machine. */
export const DRIVERS: Readonly<Record<DeviceName, string>> = {
  cuda: "an NVIDIA GPU's driver, CUDA 11.2 and cuDNN 8",
  webgpu: "a GPU's driver for Metal, Direct3D 12 or Vulkan (with libvulkan1)",
};

export const installCommand = (name: DeviceName): string => `npm install ${PACKAGES[name].join(' ')}`;

/**
 * The files of a device's packages, if all are installed. None is loaded. They are sought beside Tallyflow, and then
 * from the project's folder, which a global or linked Tallyflow does not lie in.
 */
export function findPackages(name: DeviceName, project = process.cwd()): string[] | undefined {
  for (const from of [import.meta.url, resolve(project, 'package.json')]) {
    try {
      return PACKAGES[name].map((each) => createRequire(from).resolve(each));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw error;
    }
  }
  return undefined;
}
