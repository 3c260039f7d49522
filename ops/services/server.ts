import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const HOST = '127.0.0.1';
const START_LIMIT_MS = 180_000;
const STOP_LIMIT_MS = 20_000;
const LOG_LINES_SHOWN = 15;

/** A real server on loopback, with its data in a temporary folder. */
export interface Server {
  /** Ends the process and keeps its data. SIGKILL imitates a crash. */
  stop(signal?: 'SIGTERM' | 'SIGKILL'): Promise<void>;
  /** Starts it again on the same data and ports, and waits until it serves. */
  start(): Promise<void>;
  restart(signal?: 'SIGTERM' | 'SIGKILL'): Promise<void>;
  /** Ends the process and deletes its data. */
  close(): Promise<void>;
  /** Resolves with the reason if the process ends without being asked to. */
  readonly crashed: Promise<Error>;
}

interface Launch {
  readonly name: string;
  readonly folder: string;
  readonly command: string;
  readonly args: readonly string[];
  /** The line that the server logs once it serves. */
  readonly ready: RegExp;
}

const children = new Set<ChildProcess>();
const folders = new Set<string>();

// However this process comes to exit, it leaves no server and no data behind.
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  for (const folder of folders) remove(folder);
});

function remove(folder: string): void {
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  folders.delete(folder);
}

export function temporaryFolder(name: string): string {
  const folder = mkdtempSync(join(tmpdir(), `tallyflow-${name}-`));
  folders.add(folder);
  return folder;
}

const given = new Set<number>();

/** Confirms that the wanted port is free, or picks a free one that this process has not handed out. */
export async function freePort(wanted = 0): Promise<number> {
  const probe = createServer().listen(wanted, HOST);
  await once(probe, 'listening').catch((cause: NodeJS.ErrnoException) => {
    throw new Error(`Cannot listen on port ${wanted} (${cause.code}): choose another port.`, { cause });
  });
  const { port } = probe.address() as AddressInfo;
  await new Promise((closed) => probe.close(closed));
  if (wanted === 0 && given.has(port)) return freePort();
  given.add(port);
  return port;
}

export async function launch({ name, folder, command, args, ready }: Launch): Promise<Server> {
  const logFile = join(folder, 'server.log');
  const log = (): string => readFileSync(logFile, 'utf8');
  const failure = (what: string): Error =>
    new Error(`${name} ${what}. Its log ends:\n${log().split('\n').slice(-LOG_LINES_SHOWN).join('\n')}`);
  let running: ChildProcess | undefined;
  let onCrash: (error: Error) => void;
  const crashed = new Promise<Error>((resolve) => (onCrash = resolve));

  async function stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<void> {
    const child = running;
    running = undefined;
    if (!child) return;
    const timer = setTimeout(() => child.kill('SIGKILL'), STOP_LIMIT_MS);
    child.kill(signal);
    await once(child, 'exit');
    clearTimeout(timer);
  }

  async function start(): Promise<void> {
    if (running) return;
    const output = openSync(logFile, 'w');
    // A bare environment, since variables such as INFLUXDB_HTTP_BIND_ADDRESS override a settings file.
    const env = { PATH: process.env.PATH, HOME: folder };
    const child = spawn(command, args, { cwd: folder, env, stdio: ['ignore', output, output] });
    closeSync(output);
    await once(child, 'spawn');
    running = child;
    children.add(child);
    child.once('exit', () => {
      children.delete(child);
      if (running !== child) return;
      running = undefined;
      onCrash(failure('ended by itself'));
    });
    const deadline = Date.now() + START_LIMIT_MS;
    while (!ready.test(log())) {
      if (running !== child || Date.now() > deadline) {
        await stop('SIGKILL');
        throw failure('did not start');
      }
      await sleep(100);
    }
  }

  await start();
  return {
    start,
    stop,
    crashed,
    restart: (signal) => stop(signal).then(start),
    close: () => stop('SIGKILL').then(() => remove(folder)),
  };
}
