import { createPlacement, type Placement } from '../../models/devices/placement.js';
import { DEVICE_CHOICES, type DeviceChoice } from '../../records/devices.js';
import { InputError } from '../../records/errors.js';
import { chooseDevice } from './choose.js';

/** What the filtering operators take beside the filter's own options. */
export interface DeviceOptions {
  /** Where to compute. By default `auto`, which takes a GPU only for a large site. */
  readonly device?: DeviceChoice;
  /** Told when the device fails, and the CPU takes over. By default it is a process warning. */
  readonly onDeviceWarning?: (message: string) => void;
}

/** A device is opened only when a site needs it. */
export function placeOn({ device = 'auto', onDeviceWarning }: DeviceOptions): Placement {
  return createPlacement(
    (size) => chooseDevice(device, { service: 'solve', size }),
    onDeviceWarning ?? ((message) => process.emitWarning(message)),
  );
}

/**
 * Opens a named device now, for this thread's sites.
 *
 * @throws InputError if it is missing. It says what to install.
 */
export function openNamed(device: DeviceChoice = 'auto'): void {
  if (!DEVICE_CHOICES.includes(device))
    throw new InputError(`option device: must be one of ${DEVICE_CHOICES.join(', ')}`);
  chooseDevice(device, { service: 'solve', size: 0 });
}
