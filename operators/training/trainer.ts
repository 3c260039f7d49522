// The entry point of a thread that trains: one job in, one result out.
import { parentPort } from 'node:worker_threads';
import { retrain } from '../../models/graphs/live/retrain.js';
import type { Job, Result } from '../../models/graphs/live/versions.js';

parentPort?.on('message', (job: Job) => {
  void retrain(job)
    .catch((error: unknown): Result => ({ failure: error instanceof Error ? error.message : String(error) }))
    .then((result) => parentPort?.postMessage(result));
});
