import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFailed, onTestFinished } from 'vitest';
import { createRandom } from '../models/random.js';
import { simulateCity } from '../models/simulators/city.js';
import { formatTime } from '../records/time-text.js';

const MAIN = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));

/** Rows of `time,zone,count,site` for small simulated cities, in time order, and their zones file. */
export function cities({ sites = ['a'], zones = 6, steps = 80 } = {}) {
  const all = sites.map((site, seed) => ({
    site,
    city: simulateCity({ seed, zones, steps, population: 30 * zones }),
  }));
  const frames = all.map(({ city }) => [...city.frames()]);
  const rows = frames[0].flatMap((_, t) =>
    all.flatMap(({ site, city }, s) =>
      city.zones.map(
        ({ zone }, i) => `${formatTime(frames[s][t])},${zone},${frames[s][t].counts[i]},${site}`,
      ),
    ),
  );
  const places = all.flatMap(({ site, city }) =>
    city.zones.map(({ zone, lat, lon }) => `${zone},${lat},${lon},40,${site}`),
  );
  return { rows, zones: ['zone,lat,lon,capacity,site', ...places].join('\n') };
}

export const countsFile = (rows) => ['time,zone,count,site', ...rows, ''].join('\n');

export const PIPELINE = `
name: test
state: ./state
workers: 2
sources:
  counts: { type: file, path: counts.csv, sort: false }
operators:
  steps: { type: stepWindow, from: counts, step: 1h, lateness: 3h }
  crowd: { type: collectiveFilter, from: steps, zones: zones.csv, noise: poisson, lag: 6 }
  alarms: { type: alerts, from: crowd, rules: { busy: { when: occupancy, above: 45 } } }
sinks:
  occupancy: { type: file, from: crowd.occupancy, path: out/occupancy.csv }
  flows: { type: file, from: crowd.flows, path: out/flows.csv }
  forecasts: { type: file, from: crowd.forecasts, path: out/forecast.jsonl }
  alerts: { type: file, from: alarms, path: out/alerts.csv }
  refused: { type: file, from: deadLetters, path: out/dead.csv, columns: [time, component, kind, record, site] }
`;

export function lay(folder, { rows, zones }, pipeline = PIPELINE) {
  const files = { 'counts.csv': countsFile(rows), 'zones.csv': zones, 'pipeline.yaml': pipeline };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

export const outputsOf = (folder) =>
  Object.fromEntries(
    readdirSync(join(folder, 'out'))
      .filter((name) => !name.startsWith('.'))
      .map((name) => [name, readFileSync(join(folder, 'out', name), 'utf8')]),
  );

/** Starts the built command on a folder's pipeline. `running` resolves once it has opened its store and sinks. */
export function start(folder, shellPrefix = '') {
  const child = shellPrefix
    ? spawn('bash', ['-c', `${shellPrefix}; exec "$0" "$1" run pipeline.yaml`, process.execPath, MAIN], {
        cwd: folder,
      })
    : spawn(process.execPath, [MAIN, 'run', 'pipeline.yaml'], { cwd: folder });
  onTestFinished(() => void child.kill('SIGKILL'));
  const printed = { text: '' };
  onTestFailed(() => console.error(printed.text.slice(-6000)));
  const ended = once(child, 'close').then(([code, signal]) => ({ code, signal, text: printed.text }));
  const running = new Promise((resolve) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (data) => (printed.text += data).includes('"msg":"running"') && resolve(true));
    }
    void ended.then(resolve);
  });
  return { child, running, ended, printed };
}

/** Kills the run at random moments until it has been killed `kills` times or ends. Gives how many kills landed. */
export async function runWithKills(folder, kills, longest, seed) {
  const random = createRandom(seed);
  for (let landed = 0; ; landed++) {
    const { child, running, ended } = start(folder);
    // One kill in five falls in the start-up, which has to recover from the kill before.
    if (landed % 5 !== 4) await running;
    const timer =
      landed < kills ? setTimeout(() => child.kill('SIGKILL'), random.uniform(0, longest)) : undefined;
    const { code, signal, text } = await ended;
    clearTimeout(timer);
    if (code === 0) return landed;
    if (signal !== 'SIGKILL') throw new Error(text);
  }
}
