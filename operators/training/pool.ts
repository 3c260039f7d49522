import { MessageChannel, type MessagePort, receiveMessageOnPort, type Worker } from 'node:worker_threads';
import type { Job, Result, Ticket } from '../../models/graphs/live/versions.js';
import { spawn } from './threads.js';

/** The overseer is given up after this many waits of a second without a sign of life. */
const SILENCE = 120;

/** Without a job, it cancels the order with this id. */
export interface Order {
  readonly id: number;
  readonly job?: Job;
  readonly timeout?: number;
}

export interface Setup {
  readonly port: MessagePort;
  /** Rises with each result, and once a second. */
  readonly pulse: Int32Array;
  readonly size: number;
  readonly entry: string;
}

/** Threads that train, for callers that are synchronous. None starts before it is needed or keeps the process alive. */
export class TrainingPool {
  private overseer?: Pick<Setup, 'port' | 'pulse'> & { readonly worker: Worker };
  /** By id, until it is collected. A site has one job at a time, which bounds this and the overseer's queue. */
  private readonly results = new Map<number, Result | undefined>();
  private orders = 0;

  constructor(
    private readonly size = 2,
    private readonly entry = new URL('./trainer.js', import.meta.url).href,
  ) {}

  /** @param timeout in milliseconds, from when a thread takes the job */
  train(job: Job, timeout: number): Ticket {
    const id = ++this.orders;
    this.results.set(id, undefined);
    (this.overseer ?? this.start()).port.postMessage({ id, job, timeout } satisfies Order);
    return {
      result: (wait) => this.collect(id, wait),
      cancel: () => {
        if (this.results.delete(id)) this.overseer?.port.postMessage({ id } satisfies Order);
      },
    };
  }

  /** Ends the threads, and fails the jobs that they had. A later job starts new ones. */
  close(failure = 'the trainers were stopped'): void {
    void this.overseer?.worker.terminate();
    this.overseer?.port.close();
    this.overseer = undefined;
    for (const [id, result] of this.results) this.results.set(id, result ?? { failure });
  }

  private start(): Pick<Setup, 'port'> {
    const [{ port1, port2 }, pulse] = [new MessageChannel(), new Int32Array(new SharedArrayBuffer(4))];
    const workerData: Setup = { port: port2, pulse, size: this.size, entry: this.entry };
    const worker = spawn(new URL('./overseer.js', import.meta.url), { workerData, transferList: [port2] });
    worker.on('error', ({ message }) => this.overseer?.worker === worker && this.close(message));
    worker.unref();
    this.overseer = { worker, port: port1, pulse };
    return this.overseer;
  }

  private collect(id: number, wait: boolean): Result | undefined {
    for (let silent = 0; this.overseer;) {
      const { port, pulse } = this.overseer;
      const seen = Atomics.load(pulse, 0);
      for (let next; (next = receiveMessageOnPort(port));) {
        const [done, result] = next.message as [number, Result];
        if (this.results.has(done)) this.results.set(done, result);
      }
      if (!wait || this.results.get(id) || !this.results.has(id)) break;
      silent = Atomics.wait(pulse, 0, seen, 1000) === 'timed-out' ? silent + 1 : 0;
      if (silent > SILENCE) this.close('the trainers stopped answering');
    }
    const result = this.results.get(id);
    if (result) this.results.delete(id);
    return result;
  }
}

/** The one that all the sites of this thread share. */
export const trainers = new TrainingPool();
