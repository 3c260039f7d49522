// The entry point of the thread that watches a device's process. The thread that asked is blocked, and would
// hear of no crash and run no timer.
import { fork } from 'node:child_process';
import { workerData } from 'node:worker_threads';
import { childEntry } from '../../records/child-entry.js';
import { PROGRESS, type Reply, type Request, type Setup } from './protocol.js';

/** The least time, in milliseconds, that a device has to start: its libraries may come from a cold disk. */
const START = 120_000;
/** How long a killed process is waited for. One that is stuck in a driver may never end. */
const END = 5000;
/** How many of the last characters on its standard error are kept, to explain a crash. */
const LAST_WORDS = 400;

const { launch, env, silence, port, pulse } = workerData as Setup;
beat();
const { entry, execArgv } = childEntry('./child.js', import.meta.url);

const child = fork(entry, [JSON.stringify(launch)], {
  execArgv,
  // Otherwise the first process takes all of the GPU's memory, and leaves none for another worker's.
  env: { TF_FORCE_GPU_ALLOW_GROWTH: 'true', ...env },
  // Nothing is written to its input, whose closing tells it that we have gone.
  stdio: ['pipe', 'ignore', 'pipe', 'ipc', 'pipe'],
  serialization: 'advanced',
  // Out of the terminal's group, so that after Ctrl-C the work in hand can still be finished.
  detached: process.platform !== 'win32',
});

let lastWords = '';
let loss: string | undefined;
/** Seconds of silence that are left, while a reply is due. Ticks are counted, so a machine's sleep is no silence. */
let patience: number | undefined = Math.max(START, silence) / 1000;

function beat(): void {
  Atomics.add(pulse, 0, 1);
  Atomics.notify(pulse, 0);
}

function answer(reply: Reply): void {
  patience = undefined;
  port.postMessage(reply);
  beat();
}

/** The loss is told once the process has gone, and with it its hold on the GPU's memory. */
function lose(cause: string): void {
  loss ??= cause;
  child.kill('SIGKILL');
  setTimeout(finish, END, cause);
}

function finish(cause: string): void {
  answer({ kind: 'lost', cause: loss ?? cause });
  // In a worker, this ends only the thread.
  process.exit();
}

child.on('error', ({ message }) => (child.pid === undefined ? finish(message) : lose(message)));
child.on('exit', () => setTimeout(finish, END, 'its process ended'));
child.on('close', (code, signal) => {
  const words = lastWords.replace(/\s+/g, ' ').trim();
  finish(`its process ended with ${signal ?? `code ${code}`}${words && ` after writing: ${words}`}`);
});
child.on('message', (reply: Reply) => {
  if (reply.kind === 'lost') lose(reply.cause);
  else if (loss === undefined) answer(reply);
});
child.stderr?.on('data', (text: Buffer) => (lastWords = (lastWords + String(text)).slice(-LAST_WORDS)));
child.stdio[PROGRESS]?.on('data', () => {
  if (patience !== undefined) patience = Math.max(patience, silence / 1000);
});

port.on('message', (request: Request | 'close') => {
  if (request === 'close') return lose('it was closed');
  patience = silence / 1000;
  // Sending fails only if the process has ended, which is told with a better cause.
  child.send(request, () => {});
});

setInterval(() => {
  if (patience !== undefined && patience-- <= 0) lose(`it made no progress for ${silence / 1000} s`);
  beat();
}, 1000);
