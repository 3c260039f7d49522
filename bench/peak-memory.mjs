// Preloaded into a measured process: writes its peak resident bytes to descriptor 3 as it exits.
import { existsSync, readFileSync, writeSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';

/** On Linux, maxRSS starts from the parent's, which would hide any growth below that. */
function peakKibibytes() {
  if (!existsSync('/proc/self/status')) return process.resourceUsage().maxRSS;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))?.[1]);
}

if (isMainThread) process.on('exit', () => writeSync(3, String(1024 * peakKibibytes())));
