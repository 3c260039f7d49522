import { expect, onTestFinished, test } from 'vitest';
import type { Job } from '../../models/graphs/live/versions.js';
import { TrainingPool } from './pool.js';

const TRAINER = `
  import { parentPort, threadId } from 'node:worker_threads';
  parentPort.on('message', (job) => {
    if (job === 'crash') process.exit(3);
    while (job === 'hang');
    parentPort.postMessage({ job, threadId });
  });`;

test('a caller that blocks outlives trainers that crash or hang, and jobs share the threads', () => {
  const pool = new TrainingPool(1, `data:text/javascript,${encodeURIComponent(TRAINER)}`);
  onTestFinished(() => pool.close());
  const train = (job: string, timeout = 60_000) => pool.train(job as unknown as Job, timeout);
  const [crashed, hung, cancelled, one, other] = [
    train('crash'),
    train('hang', 50),
    train('hang'),
    train('a'),
    train('b'),
  ];
  expect(other.result(false)).toBeUndefined();
  expect(crashed.result(true)).toEqual({ failure: 'its thread crashed twice: it exited with code 3' });
  expect(hung.result(true)).toEqual({ failure: expect.stringContaining('ended after 0.05 s') });
  cancelled.cancel();
  expect(other.result(true)).toEqual({ ...one.result(true), job: 'b' });
});
