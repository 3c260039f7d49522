import type { DeviceLink, DeviceName, ServiceName } from '../../models/devices/link.js';
import type { DeviceChoice } from '../../records/devices.js';
import { InputError } from '../../records/errors.js';
import { type OpenDevice, openDevice } from './open.js';
import { DRIVERS } from './packages.js';

export type { DeviceChoice };

export interface Work {
  readonly service: ServiceName;
  /** Multiply-adds in one sweep of all the sites that are solved together, or in one epoch of training. */
  readonly size: number;
}

/** In the order in which `auto` tries them. */
export const DEVICES: readonly DeviceName[] = ['cuda', 'webgpu'];

/**
 * The least work that `auto` gives to a GPU. These have not been measured on one. They are where the CPU needs
 * some tens of milliseconds, which should outweigh launching the kernels and reading back.
 */
export const LEAST_WORK: Readonly<Record<ServiceName, number>> = { solve: 5e7, train: 5e8 };

/** This thread's devices. A refusal is kept too, so that a thousand sites start one process and not a thousand. */
const opened = new Map<DeviceName, OpenDevice | InputError>();
/** Those that `auto` found to be lost, or no GPU. They can still be had by name. */
const passedOver = new Set<DeviceName>();

/**
 * The device for some work, or none for the CPU. All callers on a thread share one link, and closing it does nothing.
 * Once a device is lost `auto` passes over it, and by name it gives a link whose calls throw DeviceLostError.
 *
 * @throws InputError if a device that was named is missing. It says what to install.
 */
export function chooseDevice(asked: DeviceChoice, work: Work): DeviceLink | undefined {
  if (asked === 'cpu') return undefined;
  if (asked !== 'auto') {
    const device = shared(asked);
    if (device instanceof InputError) throw device;
    return lend(device);
  }
  if (!(work.size >= LEAST_WORK[work.service])) return undefined;
  for (const name of DEVICES.filter((each) => !passedOver.has(each))) {
    const isInUse = opened.has(name);
    const device = shared(name);
    if (device instanceof InputError) continue;
    if (device.info.isGpu && device.isAlive()) return lend(device);
    passedOver.add(name);
    if (isInUse) continue;
    device.close();
    opened.delete(name);
  }
  return undefined;
}

/** Ends this thread's devices, and forgets which were missing or lost. */
export function closeDevices(): void {
  for (const device of opened.values()) if (!(device instanceof InputError)) device.close();
  opened.clear();
  passedOver.clear();
}

function shared(name: DeviceName): OpenDevice | InputError {
  const device = opened.get(name) ?? tryDevice(name);
  opened.set(name, device);
  return device;
}

/** A new link of the caller's own, or the reason that there is none. */
export function tryDevice(name: DeviceName): OpenDevice | InputError {
  try {
    const device = openDevice(name);
    // A software adapter is there because someone installed it. TensorFlow takes the CPU when cuDNN is missing.
    if (name !== 'cuda' || device.info.isGpu || process.env.TALLYFLOW_CUDA_ON_CPU === '1') return device;
    device.close();
    return new InputError(`the device cuda found no GPU; install ${DRIVERS.cuda}`);
  } catch (error) {
    if (error instanceof InputError) return error;
    throw error;
  }
}

const loans = new WeakMap<OpenDevice, DeviceLink>();

/** Always the same object for a device, so that callers can group their work by it. */
function lend(device: OpenDevice): DeviceLink {
  const loan = loans.get(device) ?? { ...device, close() {} };
  loans.set(device, loan);
  return loan;
}
