import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { SCENES } from '../models/simulators/scenes.js';
import { pipeline } from '../pipelines/builder.js';
import { demoPlan, writeZones } from '../pipelines/demo/run.js';
import { runPlan } from '../pipelines/run.js';
import { scratchFiles } from './scratch-files.js';

const folder = scratchFiles().folder();

/** What the API says once the demo's plan has read its first steps from a file. The classifier, which has no part in it, is left out. */
async function playCity(seed: number, steps: number) {
  const scene = SCENES.city(seed);
  const [zones, path] = [join(folder, `zones-${seed}.csv`), join(folder, `counts-${seed}.jsonl`)];
  await writeZones(zones, scene);
  const lines: string[] = [];
  for (const { time, counts } of scene.frames()) {
    if (lines.length === steps * counts.length) break;
    const local = `${new Date(time + scene.step).toISOString().slice(0, 19)}+01:00`;
    scene.zones.forEach(({ zone }, i) => lines.push(JSON.stringify({ time: local, zone, count: counts[i] })));
  }
  writeFileSync(path, lines.join('\n'));
  const recording = pipeline({});
  const counts = recording.source('counts', { type: 'file', path });
  recording.sink('unused', { type: 'file', from: counts, path: join(folder, 'unused.jsonl') });
  const plan = demoPlan({ scenario: 'city', seed, port: 0 }, { ...scene, labels: undefined }, zones);

  const stop = new AbortController();
  let ended: (url: string) => void;
  const served = new Promise<string>((resolve) => (ended = resolve));
  const info = ({ url }, message) => void (message?.startsWith('the sources have ended') && ended(url));
  const log = { debug() {}, info, warn() {}, error() {} };
  const run = runPlan({ ...plan, sources: recording.plan().sources }, { signal: stop.signal, log });
  try {
    const url = await Promise.race([served, run]);
    const ask = async (name: string) => (await fetch(`${url}/api/${name}`)).json();
    const [{ time: start }] = scene.frames();
    const stepOf = (time?: string) => (time ? (Date.parse(time) - start) / scene.step : Infinity);
    const alerts = (await ask('alerts')).rows.map((row) => ({
      ...row,
      fired: stepOf(row.fired),
      resolved: stepOf(row.resolved),
    }));
    return { scene, alerts: alerts.sort((a, b) => a.fired - b.fired), causes: await ask('causes') };
  } finally {
    stop.abort();
    await run;
  }
}

// The demo opens at step 79 and takes two seconds a step, so step 103 is in its first minute.
test.each([1, 7])(
  'the city demo tells an outage from an evacuation, each in one alert (seed %d)',
  async (seed) => {
    const { scene, alerts, causes } = await playCity(seed, 104);
    for (const [kind, blamed] of [
      ['outage', 'gateway'],
      ['evacuation', 'emptied'],
    ]) {
      const { at, first, lasts } = scene.incidents.find((incident) => incident.kind === kind);
      const zones = scene.zones.filter(({ gateway }) => gateway === at[0]).map(({ zone }) => zone);
      const found = causes.past.filter((past) => past.kind === blamed);
      expect(found.map((past) => past.zones)).toEqual([zones]);
      const { cause } = found[0];
      const about = alerts.filter(
        ({ rule, zone, fired }) => rule === kind || (fired >= first && zones.includes(zone)),
      );
      expect(about).toMatchObject([{ rule: kind, cause, diagnosis: 'diagnosis' }]);
      expect(about[0].fired - first).toBeOneOf([0, 1]);
      expect(about[0].resolved - first - lasts).toBeOneOf([0, 1]);
    }
    const early = alerts.filter(({ fired }) => fired >= scene.history && fired < 90);
    expect(early.map(({ rule }) => rule).sort()).toEqual(['failed counter', 'overcrowded']);
  },
);
