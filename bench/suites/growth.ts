import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inScratchFolder, measureCommand, megabytes, writeCity } from '../command.js';
import { atMost, duration, type Suite } from '../report.js';

const ZONES = 72;
/** Four weeks and forty, by the hour. */
const [SHORT, LONG] = [672, 6720];

function runFlows(folder: string, steps: number, ...flags: string[]): { seconds: number; bytes: number } {
  const measured = measureCommand(
    folder,
    'flows',
    `${steps}.csv`,
    '--zones',
    'zones.csv',
    '--out',
    'out',
    ...flags,
  );
  const rows = readFileSync(join(folder, 'out/occupancy.csv'), 'utf8').trimEnd().split('\n').length - 1;
  if (rows < steps * ZONES) throw new Error(`tallyflow flows wrote ${rows} of ${steps * ZONES} rows.`);
  return measured;
}

export const growth: Suite = () =>
  inScratchFolder(async (folder) => {
    for (const steps of [SHORT, LONG]) writeCity(folder, `${steps}.csv`, { zones: ZONES, steps });
    const [fixed, short, long] = [
      runFlows(folder, SHORT, '--no-learn'),
      runFlows(folder, SHORT),
      runFlows(folder, LONG),
    ];
    const timeRow = (
      Measure: string,
      bar: number,
      from: number,
      to: number,
    ): Record<string, string | ReturnType<typeof atMost>> => ({
      Measure,
      From: duration(from),
      To: duration(to),
      Ratio: atMost(bar, to / from),
    });
    return {
      about: `The built \`tallyflow flows\` on a city of ${ZONES} zones, ${SHORT} and ${LONG} steps, one run each.`,
      rows: [
        timeRow('Time, as learning is turned on', 5, fixed.seconds, short.seconds),
        timeRow('Time, at ten times the steps', 11, short.seconds, long.seconds),
        {
          Measure: 'Peak memory, at ten times the steps',
          From: megabytes(short.bytes),
          To: megabytes(long.bytes),
          Ratio: atMost(1.2, long.bytes / short.bytes),
        },
      ],
    };
  });
