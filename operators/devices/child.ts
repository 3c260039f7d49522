// The entry point of a device's process: it opens the backend, probes it, and serves one request at a time.
import { writeSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import * as tf from '@tensorflow/tfjs-core';
import type { DeviceCounts, Service, ServiceName } from '../../models/devices/link.js';
import { SERVICES, type Services } from '../../models/devices/services.js';
import { type Backend, type Meter, overhear } from './backend.js';
import { openCuda } from './cuda.js';
import { probe } from './probe.js';
import { type Launch, pack, PROGRESS, type Reply, type Request, unpack } from './protocol.js';
import { openWebGpu } from './webgpu.js';

/** Ends this process when its input closes, even if its parent was killed and its main thread is stuck in a driver. */
const LIFELINE = `
  const end = () => process.kill(process.pid, 'SIGKILL');
  new (require('node:net').Socket)({ fd: 0, writable: false }).on('close', end).on('error', end).resume();`;
const OUT_OF_MEMORY = /allocation failed|out of memory|createBuffer failed/i;
/** The least milliseconds between two reports of progress. */
const REPORT_EVERY = 250;

const { name, packages, services: servicesModule, limit } = JSON.parse(process.argv[2]) as Launch;
const services = new Map<ServiceName, Service>();
const totals = { dispatches: 0, readbacks: 0, bytesUploaded: 0, bytesRead: 0 };
let reported = 0;

function advance(): void {
  if (performance.now() - reported < REPORT_EVERY) return;
  reported = performance.now();
  // Synchronous, since a training need never return to the event loop.
  writeSync(PROGRESS, '.');
}

const meter: Meter = {
  advanced: advance,
  dispatched() {
    totals.dispatches++;
    advance();
  },
  uploaded: (bytes) => void (totals.bytesUploaded += bytes),
  read(bytes) {
    totals.readbacks++;
    totals.bytesRead += bytes;
    advance();
  },
};

const counts = (): DeviceCounts => ({ ...totals, tensors: tf.engine().state.numTensors });
const send = (reply: Reply): void => void process.send?.(reply);
const asError = (thrown: unknown): Error => (thrown instanceof Error ? thrown : new Error(String(thrown)));

async function serviceOf(wanted: ServiceName): Promise<Service> {
  const all = servicesModule ? ((await import(servicesModule)).SERVICES as Services) : SERVICES;
  const service = services.get(wanted) ?? (await all[wanted]());
  services.set(wanted, service);
  return service;
}

async function serve(backend: Backend, { service, body }: Request): Promise<Reply> {
  try {
    const answer = await backend.guard(async () => (await serviceOf(service)).handle(unpack(body)));
    return {
      kind: 'answered',
      body: pack(answer, limit, `an answer of the device ${name}`),
      counts: counts(),
    };
  } catch (thrown) {
    const { name, message, stack } = asError(thrown);
    if (name === 'DeviceLostError' || OUT_OF_MEMORY.test(message)) return { kind: 'lost', cause: message };
    return { kind: 'threw', error: { name, message, stack }, counts: counts() };
  }
}

new Worker(LIFELINE, { eval: true, execArgv: [] }).unref();
// A service manager signals every process at once. Ours must last until its parent has finished.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});

try {
  const backend = await (name === 'cuda' ? openCuda : openWebGpu)(packages, meter);
  await backend.guard(probe);
  if (totals.dispatches === 0) throw new Error('a test product did not run on it');
  Object.assign(totals, { dispatches: 0, readbacks: 0, bytesUploaded: 0, bytesRead: 0 });
  // A service may do part of its work on another backend.
  overhear(tf.engine(), 'runKernelFunc', advance);
  process.on('message', (request: Request) => void serve(backend, request).then(send));
  const info = { name, backend: tf.getBackend(), adapter: backend.adapter, isGpu: backend.isGpu };
  send({ kind: 'opened', pid: process.pid, info, counts: counts() });
} catch (thrown) {
  send({ kind: 'lost', cause: asError(thrown).message.split('\n')[0].trim() });
}
