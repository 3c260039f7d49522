import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { COMMAND, inScratchFolder, megabytes, quantile, writeCity } from '../command.js';
import { atMost, type Row, type Suite } from '../report.js';

const STEPS = 1_000_000;

const PIPELINE = `
sources: { counts: { type: file, path: counts.csv } }
operators:
  steps: { type: stepWindow, from: counts, step: 1h }
  crowd: { type: collectiveFilter, from: steps, zones: zones.csv, lag: 2, horizon: 1 }
sinks: { occupancy: { type: file, from: crowd.occupancy, path: occupancy.csv } }`;

/** It reads the resident size from /proc, so it needs Linux. */
export const soak: Suite = () =>
  inScratchFolder(async (folder) => {
    writeCity(folder, 'counts.csv', { zones: 3, steps: STEPS, population: 40 });
    writeFileSync(join(folder, 'pipeline.yaml'), PIPELINE);
    const child = spawn(process.execPath, [COMMAND, 'run', 'pipeline.yaml', '--log-level', 'error'], {
      cwd: folder,
      stdio: ['ignore', 'ignore', 'inherit'],
    });
    const [memory, store]: number[][] = [[], []];
    const timer = setInterval(() => {
      memory.push(
        1024 * Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))?.[1] ?? 0),
      );
      store.push(statSync(join(folder, 'state/store.db'), { throwIfNoEntry: false })?.size ?? 0);
    }, 1000);
    const [code] = (await once(child, 'exit')) as [number];
    clearInterval(timer);
    const rows = readFileSync(join(folder, 'occupancy.csv')).reduce(
      (lines, byte) => lines + Number(byte === 10),
      -1,
    );
    if (code !== 0 || rows !== 3 * STEPS) throw new Error(`The run exited ${code}, with ${rows} rows.`);
    const row = (Measure: string, samples: number[], show: (bytes: number) => string): Row => {
      const tenth = Math.ceil(samples.length / 10);
      const [early, late] = [samples.slice(tenth, 2 * tenth), samples.slice(-tenth)].map((part) =>
        quantile(part, 0.5),
      );
      return {
        Measure,
        'Second tenth': show(early),
        'Last tenth': show(late),
        Ratio: atMost(1.1, late / early),
      };
    };
    return {
      about: `The built \`tallyflow run\` over a million steps of three zones, with learning and checkpoints, in ${memory.length} s.`,
      rows: [
        row('Resident memory', memory, megabytes),
        row('The store', store, (bytes) => `${Math.round(bytes / 1000)} kB`),
      ],
    };
  });
