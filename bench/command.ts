import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { simulateCity } from '../models/simulators/city.js';
import { formatTime } from '../records/time-text.js';

/** The built command. */
export const COMMAND = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));

/** Preloaded, it writes a process's peak memory to descriptor 3. */
export const PROBE = new URL('./peak-memory.mjs', import.meta.url).href;

/** Runs the built command in `folder`, and gives its time by the clock and its peak resident memory. */
export function measureCommand(folder: string, ...args: string[]): { seconds: number; bytes: number } {
  const start = performance.now();
  const { status, stderr, output } = spawnSync(process.execPath, ['--import', PROBE, COMMAND, ...args], {
    cwd: folder,
    encoding: 'utf8',
    stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
  });
  if (status !== 0) throw new Error(`tallyflow ${args[0]} failed:\n${stderr}`);
  return { seconds: (performance.now() - start) / 1000, bytes: Number(output[3]) };
}

export async function inScratchFolder<T>(use: (folder: string) => Promise<T>): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), 'tallyflow-bench-'));
  try {
    return await use(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Writes zones.csv, and an hourly city's counts under the given name. */
export function writeCity(
  folder: string,
  name: string,
  size: { zones: number; steps: number; population?: number },
): void {
  const { zones, frames } = simulateCity(size);
  const places = zones.map(({ zone, lat, lon }) => `${zone},${lat},${lon}\n`);
  writeFileSync(join(folder, 'zones.csv'), `zone,lat,lon\n${places.join('')}`);
  const readings = Array.from(frames(), (frame) => {
    const time = formatTime(frame);
    return zones.map(({ zone }, i) => `${time},${zone},${frame.counts[i]}\n`).join('');
  });
  writeFileSync(join(folder, name), `time,zone,count\n${readings.join('')}`);
}

export const megabytes = (bytes: number): string => `${Math.round(bytes / 1e6)} MB`;

export function quantile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(share * values.length))];
}
