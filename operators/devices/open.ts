import { MessageChannel, receiveMessageOnPort } from 'node:worker_threads';
import { type DeviceLink, DeviceLostError, type DeviceName } from '../../models/devices/link.js';
import { InputError } from '../../records/errors.js';
import { spawn } from '../training/threads.js';
import { DRIVERS, findPackages, installCommand } from './packages.js';
import { pack, type Reply, type Request, type Setup, type Thrown, unpack } from './protocol.js';

/** The bridge is given up after this many waits of a second without a sign of life. */
const BRIDGE_SILENCE = 60;
/** The same before its first sign of life. Why a thread did not start cannot be heard while this one is blocked. */
const BRIDGE_START = 20;

export interface DeviceOptions {
  /** The folder from which the device's packages are also sought. By default, the working directory. */
  readonly project?: string;
  /** Added to the environment of the device's process. */
  readonly env?: NodeJS.ProcessEnv;
  /** The device is lost once a request has started or ended no kernel for this many milliseconds. By default, 2 minutes. */
  readonly silence?: number;
  /** The most bytes in a request or an answer. By default, 1 GiB. */
  readonly limit?: number;
  /** The address of a module whose `SERVICES` are served in place of ours. */
  readonly services?: string;
}

export interface OpenDevice extends DeviceLink {
  /** Of the device's process. */
  readonly pid: number;
  /** Whether calls can still succeed, as far as is known. */
  isAlive(): boolean;
}

/**
 * Starts a device in a process of its own, and blocks until a real operation has given the right answer on it.
 * The link never keeps this process alive, and the device's process ends when this thread does.
 *
 * @throws InputError if the device is missing or does not work. It says what to install.
 */
export function openDevice(name: DeviceName, options: DeviceOptions = {}): OpenDevice {
  const { project, env, services, silence = 120_000, limit = 2 ** 30 } = options;
  const packages = findPackages(name, project);
  if (!packages)
    throw new InputError(
      `the device ${name} is not installed; run "${installCommand(name)}", which needs ${DRIVERS[name]}`,
    );
  const bridge = startBridge({
    launch: { name, packages, services, limit },
    env: { ...process.env, ...env },
    silence,
  });
  const first = bridge.receive();
  if (!bridge.hasStarted())
    throw new Error(
      `the thread that watches the device ${name} did not start; reinstall Tallyflow, or check the limit on threads`,
    );
  if (first.kind !== 'opened') {
    const cause = first.kind === 'lost' ? first.cause : 'it answered out of turn';
    throw new InputError(
      `the device ${name} did not start: ${cause}; install ${DRIVERS[name]}, and then run "${installCommand(name)}"`,
    );
  }
  let { counts } = first;
  let loss: string | undefined;

  /** The bridge speaks unasked only to say that the device is lost. */
  function isAlive(): boolean {
    const news = loss === undefined ? bridge.poll() : undefined;
    if (news?.kind === 'lost') loss = news.cause;
    return loss === undefined;
  }

  return {
    info: first.info,
    pid: first.pid,
    isAlive,
    counts: () => counts,
    call(service, request) {
      if (isAlive()) {
        bridge.send({ service, body: pack(request, limit, `a request to the device ${name}`) });
        const reply = bridge.receive();
        if (reply.kind === 'lost') loss = reply.cause;
        else counts = reply.counts;
        if (reply.kind === 'answered') return unpack(reply.body);
        if (reply.kind === 'threw') throw revive(reply.error);
      }
      throw new DeviceLostError(`the device ${name} was lost: ${loss}`);
    },
    close() {
      if (!isAlive()) return;
      loss = 'it was closed';
      bridge.send('close');
      bridge.receive();
    },
  };
}

interface Bridge {
  send(request: Request | 'close'): void;
  poll(): Reply | undefined;
  receive(): Reply;
  hasStarted(): boolean;
}

function startBridge(setup: Omit<Setup, 'port' | 'pulse'>): Bridge {
  const [{ port1: port, port2 }, pulse] = [new MessageChannel(), new Int32Array(new SharedArrayBuffer(4))];
  const workerData: Setup = { ...setup, port: port2, pulse };
  const worker = spawn(new URL('./bridge.js', import.meta.url), { workerData, transferList: [port2] });
  let crash: Reply | undefined;
  worker.on('error', ({ message }) => (crash = { kind: 'lost', cause: `its thread crashed: ${message}` }));
  worker.unref();
  const poll = (): Reply | undefined => (receiveMessageOnPort(port)?.message as Reply | undefined) ?? crash;
  const hasStarted = (): boolean => Atomics.load(pulse, 0) !== 0;
  return {
    poll,
    hasStarted,
    send: (request) =>
      port.postMessage(request, request === 'close' ? [] : [request.body.buffer as ArrayBuffer]),
    receive() {
      for (let silent = 0; silent < (hasStarted() ? BRIDGE_SILENCE : BRIDGE_START);) {
        const seen = Atomics.load(pulse, 0);
        const reply = poll();
        if (reply) return reply;
        silent = Atomics.wait(pulse, 0, seen, 1000) === 'timed-out' ? silent + 1 : 0;
      }
      void worker.terminate();
      return { kind: 'lost', cause: 'its thread stopped answering' };
    },
  };
}

/** Callers tell these apart by their class. */
function revive({ name, message, stack }: Thrown): Error {
  const Kind = [InputError, RangeError, TypeError].find((kind) => kind.name === name) ?? Error;
  return Object.assign(new Kind(message), name !== Kind.name && { name }, stack && { stack });
}
