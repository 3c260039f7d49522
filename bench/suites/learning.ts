import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { simulateCity } from '../../models/simulators/city.js';
import { formatTime } from '../../records/time-text.js';
import { atMost, duration, type Suite } from '../report.js';
import { bestOf } from '../timing.js';

const ROUNDS = 2;
const ZONES = 72;
/** Four weeks and forty, by the hour. */
const [SHORT, LONG] = [672, 6720];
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

function runFlows(folder: string, steps: number, learn: boolean): { seconds: number; bytes: number } {
  const args = [
    'flows',
    `${steps}.csv`,
    '--zones',
    'zones.csv',
    '--out',
    'out',
    ...(learn ? [] : ['--no-learn']),
  ];
  const start = performance.now();
  const { status, stdout, stderr, output } = spawnSync(
    process.execPath,
    ['--import', PROBE, COMMAND, ...args],
    {
      cwd: folder,
      encoding: 'utf8',
      stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
    },
  );
  const seconds = (performance.now() - start) / 1000;
  if (status !== 0) throw new Error(`tallyflow ${args.join(' ')} failed:\n${stderr}`);
  if (/^Learned/m.test(stdout) !== learn) {
    throw new Error(`tallyflow ${args.join(' ')} ${learn ? 'did not learn' : 'learned'}:\n${stdout}`);
  }
  return { seconds, bytes: Number(output[3]) };
}

export const learning: Suite = async () => {
  const folder = mkdtempSync(join(tmpdir(), 'tallyflow-bench-'));
  try {
    for (const steps of [SHORT, LONG]) writeCity(folder, steps);
    let short = 0;
    const [fixed, learned] = await bestOf(ROUNDS, [
      () => runFlows(folder, SHORT, false).seconds,
      () => {
        const { seconds, bytes } = runFlows(folder, SHORT, true);
        short = Math.max(short, bytes);
        return seconds;
      },
    ]);
    const long = runFlows(folder, LONG, true).bytes;
    const megabytes = (bytes: number): string => `${Math.round(bytes / 1e6)} MB`;
    return {
      about: `The built \`tallyflow flows\` on a city of ${ZONES} zones: ${ROUNDS} turns of ${SHORT} steps, and one of ${LONG}.`,
      rows: [
        {
          Measure: 'Best time',
          Base: `${duration(fixed)} with --no-learn`,
          Learning: duration(learned),
          Ratio: atMost(5, learned / fixed),
        },
        {
          Measure: 'Peak memory',
          Base: `${megabytes(short)} for ${SHORT} steps`,
          Learning: `${megabytes(long)} for ${LONG} steps`,
          Ratio: atMost(1.2, long / short),
        },
      ],
    };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
};
