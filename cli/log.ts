import { pino } from 'pino';
import type { Logger } from '../records/ports.js';
import { type Output, printable } from './terminal.js';

function readable(json: string): string {
  const { level, time, msg, ...fields } = JSON.parse(json) as Record<string, unknown>;
  const details = Object.entries(fields).map(([key, value]) => `  ${key}=${JSON.stringify(value)}`);
  return `${printable(`${String(time).slice(11, 19)} ${String(level).padEnd(5)} ${String(msg)}${details.join('')}`)}\n`;
}

/** One JSON object a line, or plain lines on a terminal. */
export function createLog(output: Output, level: string, pipeline: string): Logger {
  return pino(
    {
      level,
      base: output.isTTY ? undefined : { pipeline, pid: process.pid },
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    { write: (line) => void output.write(output.isTTY ? readable(line) : line) },
  );
}
