import { spawn } from '../../operators/training/threads.js';
import { InputError } from '../../records/errors.js';
import type { Monitor } from '../monitor.js';
import type { Order, Report, Trained } from './worker.js';

/** Training never yields to the event loop, so it has a thread of its own, which a signal can end at once. */
export async function trainOnThread(
  order: Order,
  { signal, onActivity, onWarning }: Monitor,
): Promise<Trained> {
  signal?.throwIfAborted();
  const worker = spawn(new URL('./worker.js', import.meta.url), { workerData: order });
  const started = performance.now();
  let doing = order.method === 'auto' ? 'comparing methods' : `training ${order.method}`;
  const tick = (): void => onActivity?.(`${doing}, ${Math.round((performance.now() - started) / 1000)} s`);
  const ticker = setInterval(tick, 250);
  const stop = (): void => void worker.terminate();
  signal?.addEventListener('abort', stop);
  try {
    return await new Promise<Trained>((resolve, reject) => {
      worker.on('error', reject);
      worker.on('exit', (code) => reject(signal?.reason ?? new Error(`training stopped with code ${code}`)));
      worker.on('message', (report: Report) => {
        if ('doing' in report) doing = report.doing;
        else if ('warning' in report) onWarning?.(report.warning);
        else if ('refusal' in report) reject(new InputError(report.refusal));
        else resolve(report.trained);
      });
    });
  } finally {
    clearInterval(ticker);
    signal?.removeEventListener('abort', stop);
    await worker.terminate();
  }
}
