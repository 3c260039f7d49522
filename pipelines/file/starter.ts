import { lstat, mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileError } from '../../connectors/files/file-errors.js';
import { simulateCity } from '../../models/simulators/city.js';
import { InputError } from '../../records/errors.js';
import { pipelineSchema } from './json-schema.js';
import { builtIn } from './load.js';

const PIPELINE = `# yaml-language-server: $schema=pipeline.schema.json
#
# Three days of hourly counts from a simulated town. Replace counts.csv and zones.csv with your own.
# Paths are relative to this file. Any value may hold \${VARIABLE} or \${VARIABLE:-default}.
name: town

# Checkpoints are kept here, so a second run goes on where the first ended. Delete it to start again.
state: ./state

sources:
  counts:
    type: file
    path: counts.csv # time,zone,count
    # follow: true # wait for new lines instead of ending

operators:
  steps:
    type: stepWindow
    from: counts
    step: 1h
    lateness: 10m # how long a step waits for records that are out of order
  crowd:
    type: collectiveFilter
    from: steps
    zones: zones.csv
    noise: poisson
    lag: 6 # a step is final once this many later ones are in
  watch:
    type: alerts
    from: crowd
    rules:
      busy: { when: occupancy, above: 150, for: 2h }

sinks:
  occupancy: { type: file, from: crowd.occupancy, path: out/occupancy.csv }
  flows: { type: file, from: crowd.flows, path: out/flows.csv }
  alerts: { type: file, from: watch, path: out/alerts.csv }
  # Late and unreadable records, each with its reason.
  refused: { type: file, from: deadLetters, path: out/refused.csv }

# Serves the live map, the API, /healthz and /metrics, and keeps the run going until it is stopped.
# The map shows the steps that are estimated from then on, so delete ./state to see these three days.
# dashboard: { port: 4180 }
`;

async function starterFiles(): Promise<Record<string, string>> {
  const { zones, frames } = simulateCity({ steps: 72, zones: 6, population: 600 });
  const counts = [...frames()].flatMap(({ time, counts }) =>
    zones.map(({ zone }, i) => [new Date(time).toISOString().replace('.000', ''), zone, counts[i]]),
  );
  // The simulator's names need no quotes.
  const csv = (header: string, rows: unknown[][]): string => `${[header, ...rows].join('\n')}\n`;
  return {
    'pipeline.yaml': PIPELINE,
    'counts.csv': csv('time,zone,count', counts),
    'zones.csv': csv(
      'zone,lat,lon',
      zones.map(({ zone, lat, lon }) => [zone, lat, lon]),
    ),
    'pipeline.schema.json': `${JSON.stringify(pipelineSchema(await builtIn()), null, 2)}\n`,
  };
}

/** Writes a pipeline that runs as it is, and gives its files' paths. If any exists already, none is written. */
export async function writeStarter(folder: string): Promise<string[]> {
  const files = Object.entries(await starterFiles()).map(([name, text]) => [join(folder, name), text]);
  for (const [path] of files) {
    if (await lstat(path).catch(() => undefined)) {
      throw new InputError('this file exists, so nothing was written; name a new folder', { source: path });
    }
  }
  for (const [path, text] of files) {
    try {
      await mkdir(folder || '.', { recursive: true });
      await writeFile(path, text, { flag: 'wx' });
    } catch (error) {
      throw fileError(error, 'write', path);
    }
  }
  return files.map(([path]) => path);
}
