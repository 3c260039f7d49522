import { createHash } from 'node:crypto';
import { appendFileSync, createReadStream, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { simulateCity } from '../../models/simulators/city.js';
import { formatTime } from '../../records/time-text.js';
import { inScratchFolder, measureCommand, megabytes } from '../command.js';
import { atLeast, duration, type Row, type Suite } from '../report.js';

const [SITES, ZONES, STEPS, WARM_UP, LAG] = [1000, 50, 8, 2, 1];
const OUTPUTS = [['occupancy'], ['occupancy', 'flows']];

/** Each site has the same map, and its own hours of one simulated city. The rows are in order of time. */
function writeSites(folder: string, sites: number): void {
  const { zones, frames } = simulateCity({ zones: ZONES, steps: sites + STEPS });
  const places = zones.map(({ zone, lat, lon }) => `${zone},${lat},${lon}\n`);
  writeFileSync(join(folder, 'zones.csv'), `zone,lat,lon\n${places.join('')}`);
  writeFileSync(join(folder, 'counts.csv'), 'time,site,zone,count\n');
  const hours = [...frames()];
  for (let t = 0; t < STEPS; t++) {
    const time = formatTime(hours[t]);
    const rows = hours
      .slice(t, t + sites)
      .flatMap(({ counts }, site) => zones.map(({ zone }, i) => `${time},s${site},${zone},${counts[i]}\n`));
    appendFileSync(join(folder, 'counts.csv'), rows.join(''));
  }
}

function writePipeline(folder: string, workers: number, outputs: readonly string[]): void {
  const sinks = outputs.map(
    (name) => `  ${name}: { type: file, from: crowd.${name}, path: out/${name}.csv }`,
  );
  const pipeline = `
workers: ${workers}
state: out/state
sources: { counts: { type: file, path: counts.csv } }
operators:
  steps: { type: stepWindow, from: counts, step: 1h }
  crowd: { type: collectiveFilter, from: steps, zones: zones.csv, warmUp: ${WARM_UP}, lag: ${LAG} }
sinks:
${sinks.join('\n')}`;
  writeFileSync(join(folder, 'pipeline.yaml'), pipeline);
}

/** Removes the output too, so that the next run starts afresh. */
async function takeDigest(folder: string, outputs: readonly string[]): Promise<string> {
  const hash = createHash('sha1');
  for (const name of outputs)
    for await (const bytes of createReadStream(join(folder, `out/${name}.csv`))) hash.update(bytes as Buffer);
  rmSync(join(folder, 'out'), { recursive: true });
  return hash.digest('hex');
}

async function compare(folder: string, outputs: readonly string[]): Promise<Row[]> {
  const runs = [];
  for (const workers of [1, 2]) {
    writePipeline(folder, workers, outputs);
    runs.push({
      workers,
      ...measureCommand(folder, 'run', 'pipeline.yaml'),
      digest: await takeDigest(folder, outputs),
    });
  }
  if (runs[0].digest !== runs[1].digest) throw new Error('One worker and two wrote different files.');
  const alone = runs[0].seconds;
  return runs.map(({ workers, seconds, bytes }) => ({
    Writing: outputs.join(' and '),
    Workers: workers,
    Time: duration(seconds),
    'Peak memory': megabytes(bytes),
    'Speed, over one': workers === 1 ? '' : atLeast(1.7, alone / seconds),
  }));
}

export const sites: Suite = () =>
  inScratchFolder(async (folder) => {
    writeSites(folder, SITES);
    const rows: Row[] = [];
    for (const outputs of OUTPUTS) rows.push(...(await compare(folder, outputs)));
    return {
      about: `The built \`tallyflow run\` on ${SITES} sites of ${ZONES} zones over ${STEPS} steps, with a warm-up of ${WARM_UP}, a lag of ${LAG} and checkpoints on. One run each, and the files are the same.`,
      rows,
    };
  });
