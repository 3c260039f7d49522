import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { megabytes, PROBE } from '../command.js';
import { growthPlot } from '../growth-plot.js';
import { atMost, duration, type Row, type Suite } from '../report.js';
import type { Measured } from '../sparse-sweeps.js';

const SWEEPS = fileURLToPath(new URL('../sparse-sweeps.ts', import.meta.url));
const MAX_BYTES = 1e9;

/** With TALLYFLOW_PLOT set, it also draws docs/growth.svg. */
export const sparseMaps: Suite = async () => {
  const { status, stdout, stderr, output } = spawnSync(
    process.execPath,
    ['--import', 'tsx', '--import', PROBE, SWEEPS],
    {
      encoding: 'utf8',
      stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
    },
  );
  if (status !== 0) throw new Error(`The sweeps failed:\n${stderr}`);
  const [maps, peak] = [JSON.parse(stdout) as Measured[], Number(output[3])];
  if (process.env.TALLYFLOW_PLOT) {
    const plot = growthPlot(
      maps.map(({ zones }) => zones),
      [
        { name: 'time a sweep', values: maps.map(({ sweep }) => sweep) },
        { name: 'memory', values: maps.map(({ bytes }) => bytes) },
      ],
    );
    writeFileSync(new URL('../../docs/growth.svg', import.meta.url), plot);
  }
  const met = peak < MAX_BYTES;
  return {
    about: [
      'Sinkhorn on a window of seven steps of Poisson counts, with zones scattered and listed in no order, each linked',
      "to its 40 nearest by one fixed matrix. Times are CPU time. Memory is the solver's and the matrix's. The peak is",
      'that of one process that holds all three maps.',
    ].join('\n'),
    rows: maps.map(({ zones, setUp, sweep, bytes }, k): Row => ({
      Zones: zones.toLocaleString('en'),
      'Set-up': duration(setUp),

      'A sweep': duration(sweep),
      'Time, over the last': k === 0 ? '' : atMost(12, sweep / maps[k - 1].sweep),
      Memory: megabytes(bytes),
      'Memory, over the last': k === 0 ? '' : atMost(12, bytes / maps[k - 1].bytes),
      Peak:
        k + 1 < maps.length ? '' : { text: `${megabytes(peak)} (< 1 GB: ${met ? 'met' : 'MISSED'})`, met },
    })),
  };
};
