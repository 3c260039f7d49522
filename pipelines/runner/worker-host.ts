import { spawn } from '../../operators/training/threads.js';
import { InputError, type Place } from '../../records/errors.js';
import type { Logger } from '../../records/ports.js';
import type { Plan } from '../plan.js';
import { type PackedChunk, unpack } from './packing.js';
import type { Host } from './types.js';

export interface Call {
  readonly id: number;
  readonly method: 'ready' | 'adopt' | 'pull' | 'save';
  readonly args: unknown[];
}

export type Reply =
  | { readonly log: [level: keyof Logger, fields: object, message: string] }
  | {
      readonly id: number;
      readonly result?: unknown;
      readonly error?: unknown;
      readonly input?: [reason: string, place?: Place];
    };

/** Runs sites on a worker thread. It resolves once the worker has read its operators' files. */
export async function workerHost(plan: Plan, log: Logger): Promise<Host> {
  const worker = spawn(new URL('./worker.js', import.meta.url), { workerData: plan });
  const waiting = new Map<number, { resolve(result: never): void; reject(error: unknown): void }>();
  let calls = 0;
  let death: Error | undefined;

  const die = (cause: Error): void => {
    death ??= new Error(`a worker stopped: ${cause.message}`, { cause });
    for (const { reject } of waiting.values()) reject(death);
    waiting.clear();
  };
  worker.on('error', die);
  worker.on('exit', (code) => die(new Error(`it exited with code ${code}`)));
  worker.on('message', (reply: Reply) => {
    if ('log' in reply) return log[reply.log[0]](reply.log[1], reply.log[2]);
    const caller = waiting.get(reply.id);
    waiting.delete(reply.id);
    if ('error' in reply) caller?.reject(reply.input ? new InputError(...reply.input) : reply.error);
    else caller?.resolve(reply.result as never);
  });

  const call = <Result>(method: Call['method'], ...args: unknown[]): Promise<Result> =>
    new Promise((resolve, reject) => {
      if (death) throw death;
      waiting.set(++calls, { resolve, reject });
      worker.postMessage({ id: calls, method, args } satisfies Call);
    });
  const close = async (): Promise<void> => void (await worker.terminate());

  await call('ready').catch(async (error: unknown) => {
    await close();
    throw error;
  });
  return {
    adopt: (site, states) => call('adopt', site, states),
    // Sources make plain rows, and those cross threads about twice as fast as JSON as they do by cloning.
    pull: (work) => call<PackedChunk>('pull', work && JSON.stringify(work)).then(unpack),
    save: () => call('save'),
    close,
  };
}
