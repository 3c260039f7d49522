#!/usr/bin/env node
import { constants } from 'node:os';
import { runCommand } from './program.js';

const interruption = new AbortController();
let signalCode: number | undefined;

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

function interrupt(name: NodeJS.Signals): void {
  signalCode = 128 + constants.signals[name];
  interruption.abort(new Error(`stopped by ${name}; nothing was written`));
}

// Once only: the first signal lets the run tidy up, and a second ends the process.
for (const name of SIGNALS) process.once(name, interrupt);

/** A listener cannot run while the thread is busy. Without one, the system ends the process. */
async function killable<T>(work: () => Promise<T>): Promise<T> {
  interruption.signal.throwIfAborted();
  for (const name of SIGNALS) process.off(name, interrupt);
  try {
    return await work();
  } finally {
    for (const name of SIGNALS) process.once(name, interrupt);
  }
}

// A reader that leaves early, as `head` does, is no reason to give up the files.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
  });
}

const { stdout, stderr } = process;
const code = await runCommand(process.argv.slice(2), {
  stdout,
  stderr,
  signal: interruption.signal,
  killable,
});
process.exitCode = code === 0 ? 0 : (signalCode ?? code);
