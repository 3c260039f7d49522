import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { COMMAND, inScratchFolder } from '../command.js';
import { type Profile, secondsByPart } from '../profile-shares.js';
import { duration, type Row, type Suite } from '../report.js';

const BAR = 1 / 3;
const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;

export const flows: Suite = () =>
  inScratchFolder(async (folder) => {
    const data = process.env.TALLYFLOW_DATA;
    if (!data) throw new Error('The flows suite needs real data: set TALLYFLOW_DATA.');
    const [counts, zones] = ['counts.csv', 'zones.csv'].map((name) => join(data, 'flows/bay-area', name));
    const profiling = ['--cpu-prof', `--cpu-prof-dir=${folder}`, '--cpu-prof-name=profile'];
    const { status, stderr } = spawnSync(
      process.execPath,
      [...profiling, COMMAND, 'flows', counts, '--zones', zones, '--out', join(folder, 'out')],
      { encoding: 'utf8' },
    );
    if (status !== 0) throw new Error(`tallyflow flows failed:\n${stderr}`);
    const parts = secondsByPart(JSON.parse(readFileSync(join(folder, 'profile'), 'utf8')) as Profile);
    const whole = Object.values(parts).reduce((a, b) => a + b);
    const share = 1 - parts.estimating / (whole - parts['garbage collection']);
    const met = share <= BAR;
    const rows: Row[] = Object.entries(parts).map(([Part, seconds]) => ({
      Part,
      Time: duration(seconds),
      Share: percent(seconds / whole),
    }));
    rows.push({
      Part: 'all but estimating',
      Time: duration(share * whole),
      Share: { text: `${percent(share)} (≤ ${percent(BAR)}: ${met ? 'met' : 'MISSED'})`, met },
    });
    return {
      about: [
        `A CPU profile of the built \`tallyflow flows\` on bay-area, with default flags: ${duration(whole)} in all.`,
        'Estimating is the time under models/collective and compute, and all else is held to the bar.',
        'Reading includes windowing, and writing includes report.html and the summary.',
        'The rest is the runner, waits for the disk, and V8. Garbage collection is shared out in proportion.',
      ].join('\n'),
      rows,
    };
  });
