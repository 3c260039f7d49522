import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { simulateCity } from '../../models/simulators/city.js';
import { formatTime } from '../../records/time-text.js';
import { atMost, duration, type Suite } from '../report.js';
import { bestOf } from '../timing.js';

const ROUNDS = 3;
const ZONES = 72;
/** Four weeks and forty, by the hour. */
const STEPS = [672, 6720];
const COMMAND = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
const PROBE = new URL('../peak-memory.mjs', import.meta.url).href;

function writeCity(folder: string, steps: number): void {
  const { zones, frames } = simulateCity({ zones: ZONES, steps });
  const places = zones.map(({ zone, lat, lon }) => `${zone},${lat},${lon}\n`);
  writeFileSync(join(folder, 'zones.csv'), `zone,lat,lon\n${places.join('')}`);
  const readings = Array.from(frames(), (frame) =>
    zones.map(({ zone }, i) => `${formatTime(frame)},${zone},${frame.counts[i]}\n`).join(''),
  );
  writeFileSync(join(folder, `${steps}.csv`), `time,zone,count\n${readings.join('')}`);
}

function runFlows(folder: string, steps: number): { seconds: number; bytes: number } {
  const start = performance.now();
  const { status, stderr, output } = spawnSync(
    process.execPath,
    ['--import', PROBE, COMMAND, 'flows', `${steps}.csv`, '--zones', 'zones.csv', '--out', 'out'],
    { cwd: folder, encoding: 'utf8', stdio: ['ignore', 'ignore', 'pipe', 'pipe'] },
  );
  const seconds = (performance.now() - start) / 1000;
  if (status !== 0) throw new Error(`tallyflow flows failed:\n${stderr}`);
  const rows = readFileSync(join(folder, 'out/occupancy.csv'), 'utf8').trimEnd().split('\n').length - 1;
  if (rows < steps * ZONES) throw new Error(`tallyflow flows wrote ${rows} of ${steps * ZONES} rows.`);
  return { seconds, bytes: Number(output[3]) };
}

export const growth: Suite = async () => {
  const folder = mkdtempSync(join(tmpdir(), 'tallyflow-bench-'));
  try {
    for (const steps of STEPS) writeCity(folder, steps);
    const peaks = STEPS.map(() => 0);
    const seconds = await bestOf(
      ROUNDS,
      STEPS.map((steps, k) => () => {
        const run = runFlows(folder, steps);
        peaks[k] = Math.max(peaks[k], run.bytes);
        return run.seconds;
      }),
    );
    const [short, long] = STEPS.map((steps) => `${steps} steps`);
    const [least, most] = peaks.map((bytes) => `${Math.round(bytes / 1e6)} MB`);
    return {
      about: `The built \`tallyflow flows\` on a city of ${ZONES} zones: best time and highest peak of ${ROUNDS} turns.`,
      rows: [
        {
          Measure: 'Time',
          [short]: duration(seconds[0]),
          [long]: duration(seconds[1]),
          Ratio: atMost(11, seconds[1] / seconds[0]),
        },
        { Measure: 'Peak memory', [short]: least, [long]: most, Ratio: atMost(1.2, peaks[1] / peaks[0]) },
      ],
    };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
};
