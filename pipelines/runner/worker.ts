// The entry point of a worker thread: a LocalHost that answers the main thread's calls.
import { parentPort, workerData } from 'node:worker_threads';
import { InputError } from '../../records/errors.js';
import type { Logger } from '../../records/ports.js';
import type { Plan } from '../plan.js';
import { topologyOf } from '../topology.js';
import { LocalHost } from './local-host.js';
import { pack } from './packing.js';
import type { Chunk } from './types.js';
import type { Call, Reply } from './worker-host.js';

const send = (reply: Reply): void => parentPort?.postMessage(reply);
const logAt = (level: keyof Logger) => (fields: object, message: string) =>
  send({ log: [level, fields, message] });
const log: Logger = {
  debug: logAt('debug'),
  info: logAt('info'),
  warn: logAt('warn'),
  error: logAt('error'),
};

let host: Promise<LocalHost> | undefined;

async function answer({ id, method, args }: Call): Promise<void> {
  try {
    host ??= topologyOf(workerData as Plan, log).then((topology) => new LocalHost(topology, log));
    const ready = await host;
    const call = method === 'ready' ? undefined : (ready[method] as (...args: unknown[]) => Promise<unknown>);
    const given = method === 'pull' && args[0] ? [JSON.parse(args[0] as string)] : args;
    const result = await call?.apply(ready, given);
    send({ id, result: method === 'pull' ? pack(result as Chunk) : result });
  } catch (error) {
    send({ id, error, ...(error instanceof InputError && { input: [error.reason, error.place] }) });
  }
}

parentPort?.on('message', (call: Call) => void answer(call));
