// The entry point of the thread that watches the trainers. The thread that asked may be blocked, and would then
// hear of no crash and run no timer.
import { type Worker, workerData } from 'node:worker_threads';
import type { Result } from '../../models/graphs/live/versions.js';
import type { Order, Setup } from './pool.js';
import { spawn } from './threads.js';

/** A trainer without work gives its memory back after this many milliseconds. */
const IDLE = 60_000;

interface Task extends Required<Order> {
  readonly retried?: boolean;
}

interface Trainer {
  readonly worker: Worker;
  task?: Task;
  timer?: NodeJS.Timeout;
}

const { port, pulse, size, entry } = workerData as Setup;
const trainers = new Set<Trainer>();
let queue: Task[] = [];

function beat(): void {
  Atomics.add(pulse, 0, 1);
  Atomics.notify(pulse, 0);
}

function answer({ id }: Task, result: Result): void {
  port.postMessage([id, result]);
  beat();
}

function dismiss(trainer: Trainer): void {
  clearTimeout(trainer.timer);
  trainers.delete(trainer);
  trainer.task = undefined;
  void trainer.worker.terminate();
  assign();
}

function hire(): Trainer {
  const trainer: Trainer = { worker: spawn(entry) };
  const crash = (cause: string): void => {
    const { task } = trainer;
    if (task?.retried) answer(task, { failure: `its thread crashed twice: ${cause}` });
    else if (task) queue.unshift({ ...task, retried: true });
    dismiss(trainer);
  };
  trainer.worker.on('error', (error) => crash(error.message));
  trainer.worker.on('exit', (code) => crash(`it exited with code ${code}`));
  trainer.worker.on('message', (result: Result) => {
    if (!trainer.task) return;
    answer(trainer.task, result);
    // After a failure, its WebAssembly memory may be full or half written.
    if ('failure' in result) return dismiss(trainer);
    clearTimeout(trainer.timer);
    [trainer.task, trainer.timer] = [undefined, setTimeout(dismiss, IDLE, trainer)];
    assign();
  });
  trainers.add(trainer);
  return trainer;
}

function assign(): void {
  while (queue.length > 0) {
    const trainer = [...trainers].find(({ task }) => !task) ?? (trainers.size < size ? hire() : undefined);
    if (!trainer) return;
    const task = (trainer.task = queue.shift() as Task);
    clearTimeout(trainer.timer);
    trainer.timer = setTimeout(
      () => {
        answer(task, {
          failure: `it was ended after ${task.timeout / 1000} s; raise "timeout" if it needs longer`,
        });
        dismiss(trainer);
      },
      Math.min(task.timeout, 2 ** 31 - 1),
    );
    trainer.worker.postMessage(task.job);
  }
}

port.on('message', (order: Order) => {
  if (order.job) queue.push(order as Task);
  else {
    queue = queue.filter(({ id }) => id !== order.id);
    for (const trainer of trainers) if (trainer.task?.id === order.id) dismiss(trainer);
  }
  assign();
});
setInterval(beat, 1000);
