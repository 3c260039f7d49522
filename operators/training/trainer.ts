// The entry point of a thread that trains: one job in, one result out.
import { parentPort } from 'node:worker_threads';
import { deviceTrainer } from '../../models/graphs/device-trainer.js';
import { retrain } from '../../models/graphs/live/retrain.js';
import type { Job, Result } from '../../models/graphs/live/versions.js';
import { chooseDevice } from '../devices/choose.js';

parentPort?.on('message', (job: Job) => {
  let lost: string | undefined;
  const trainer = deviceTrainer(
    (size) => chooseDevice(job.device ?? 'cpu', { service: 'train', size }),
    (warning) => (lost = warning),
  );
  void retrain(job, trainer)
    .catch((error: unknown): Result => ({ failure: error instanceof Error ? error.message : String(error) }))
    .then((result) => parentPort?.postMessage(lost ? { ...result, lost } : result));
});
