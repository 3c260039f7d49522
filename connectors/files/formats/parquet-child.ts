// The entry point of the process that turns the Parquet file on its standard input into CSV on its standard output.
import { fstatSync, readSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { Worker } from 'node:worker_threads';
import { InputError } from '../../../records/errors.js';
import { MIB } from './limits.js';
import { parquetLines } from './parquet-lines.js';
import type { Report } from './parquet.js';

/** A thread, since a decoder that spins runs no timer. It goes by processor time, so a busy machine changes nothing. */
const WATCHDOG = `
  const { workerData: most } = require('node:worker_threads');
  setInterval(() => {
    if (process.cpuUsage().user > most[0] || process.memoryUsage.rss() > most[1]) process.kill(process.pid, 'SIGKILL');
  }, 50);`;

/** Microseconds of processor time, and bytes of memory. */
const most = new Float64Array(new SharedArrayBuffer(16));

/** Sound files use about a tenth of the time. */
function allow(values: number, bytes: number): void {
  most[0] = process.cpuUsage().user + 3e6 + 30 * values + 2 * bytes;
  most[1] = Math.max(most[1], 512 * MIB + 500 * values + 50 * bytes);
}

const report = (message: Report): void => void process.send?.(message);

allow(0, 0);
new Worker(WATCHDOG, { eval: true, execArgv: [], workerData: most }).unref();
try {
  const lines = parquetLines({
    path: process.argv[2],
    size: fstatSync(0).size,
    read(start, length) {
      const bytes = new Uint8Array(length);
      return bytes.subarray(0, readSync(0, bytes, 0, length, start));
    },
    note: (note) => report({ note }),
    allow,
  });
  await pipeline(lines, process.stdout);
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  report({ reason: error.reason, place: error.place });
}
