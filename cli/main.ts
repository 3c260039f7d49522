#!/usr/bin/env node
import { constants } from 'node:os';
import { runCommand } from './program.js';

const interruption = new AbortController();
let signalCode: number | undefined;

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/** `npx` and `timeout` pass on a signal that has reached this process too. One so soon after is that echo. */
const ECHO_MILLISECONDS = 1000;

function listen(how: 'on' | 'off'): void {
  for (const name of SIGNALS) process[how](name, interrupt);
}

/** The first signal lets the run tidy up, and a later one ends the process. */
function interrupt(name: NodeJS.Signals): void {
  if (signalCode !== undefined) return;
  signalCode = 128 + constants.signals[name];
  setTimeout(listen, ECHO_MILLISECONDS, 'off').unref();
  interruption.abort(new Error(`stopped by ${name}; nothing was written`));
}

listen('on');

/** A listener cannot run while the thread is busy. Without one, the system ends the process. */
async function killable<T>(work: () => Promise<T>): Promise<T> {
  interruption.signal.throwIfAborted();
  listen('off');
  try {
    return await work();
  } finally {
    listen('on');
  }
}

const { stdout, stderr } = process;

// Text that cannot be printed is no reason to give up the files. A reader that leaves early, as `head` does, is no fault.
stderr.on('error', () => undefined);
stdout.on('error', ({ code, message }: NodeJS.ErrnoException) => {
  if (code === 'EPIPE') return;
  stderr.write(`error: cannot write to standard output: ${message}\n`);
  process.exitCode = 1;
});

const code = await runCommand(process.argv.slice(2), {
  stdout,
  stderr,
  signal: interruption.signal,
  killable,
});
if (code !== 0) process.exitCode = signalCode ?? code;
