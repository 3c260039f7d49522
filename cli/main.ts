#!/usr/bin/env node
import { constants } from 'node:os';
import { runCommand } from './program.js';

const interruption = new AbortController();
let signalCode: number | undefined;

for (const name of ['SIGINT', 'SIGTERM'] as const) {
  // Once only: the first signal lets the run tidy up, and a second ends the process.
  process.once(name, () => {
    signalCode = 128 + constants.signals[name];
    interruption.abort(new Error(`stopped by ${name}; nothing was written`));
  });
}

// A reader that leaves early, as `head` does, is no reason to give up the files.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
  });
}

const { stdout, stderr } = process;
const code = await runCommand(process.argv.slice(2), { stdout, stderr, signal: interruption.signal });
process.exitCode = code === 0 ? 0 : (signalCode ?? code);
