// Where classifiers train, as the thread that asks for them sees it. It loads no TensorFlow.js.
import type { Job, Ticket } from '../../models/graphs/live/versions.js';
import { InputError } from '../../records/errors.js';
import { type DeviceChoice, tryDevice } from '../devices/choose.js';
import { trainers, type TrainingPool } from './pool.js';

/**
 * Starts a named device and ends it again, as each thread that trains opens its own.
 *
 * @throws InputError if it is missing. It says what to install.
 */
export function requireDevice(asked: DeviceChoice): void {
  if (asked === 'auto' || asked === 'cpu') return;
  const device = tryDevice(asked);
  if (device instanceof InputError) throw device;
  device.close();
}

/**
 * Sends one classifier's jobs, of all its sites, to a device until that is lost. The device is added only here, so
 * that a checkpoint, which holds an unfinished job, names none.
 *
 * @throws InputError if a device that was named is missing.
 */
export function trainingOn(
  asked: DeviceChoice,
  timeout: number,
  pool: Pick<TrainingPool, 'train'> = trainers,
): (job: Job, warn: (message: string) => void) => Ticket {
  requireDevice(asked);
  let device = asked;
  return (job, warn) => {
    const ticket = pool.train({ ...job, device }, timeout);
    return {
      cancel: () => ticket.cancel(),
      result(wait) {
        const result = ticket.result(wait);
        if (result?.lost && device !== 'cpu') {
          device = 'cpu';
          warn(result.lost);
        }
        return result;
      },
    };
  };
}
