import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { z } from 'zod';
import { openCsvSink } from '../../connectors/files/csv-sink.js';
import type { alertOptions } from '../../models/alerts/rules.js';
import { type Scene, SCENES } from '../../models/simulators/scenes.js';
import type { Simulation } from '../../models/simulators/simulation.js';
import type { DeviceChoice } from '../../records/devices.js';
import { formatDuration } from '../../records/duration.js';
import type { DashboardView } from '../../records/view.js';
import { pipeline } from '../builder.js';
import type { Plan } from '../plan.js';
import { type RunOptions, runPlan } from '../run.js';
import type { Scenario } from '../settings.js';

export interface Demo {
  readonly scenario: Scenario;
  readonly seed: number;
  readonly port: number;
  readonly device?: DeviceChoice;
}

/** The steps that the dashboard can go back through. */
const KEPT_STEPS = 7 * 24;
const CLASSIFIER = 'districts';
/** Commuters join unlike districts, so a district's own day counts for most. Eighteen labels are too few to show `auto` that. */
export const DISTRICT_MODEL = { method: 'diffusion', options: { teleport: 0.7, steps: 2 } } as const;

const DEMOS: Record<Scenario, { note: string } & z.input<typeof alertOptions>> = {
  city: {
    note: 'A simulated city, at an hour every two seconds. Tallyflow sees only a noisy count of each district. Now and then a crowd gathers or a counter dies. In the first minute a gateway fails and some districts are evacuated: Causes tells which is which.',
    rules: {
      overcrowded: { when: 'occupancy', above: '100%', severity: 'critical' },
      'failed counter': { when: 'fault' },
      outage: { when: 'cause', kinds: ['gateway', 'power'] },
      evacuation: { when: 'cause', kinds: ['emptied'], severity: 'critical' },
    },
  },
  birds: {
    note: 'A simulated flock that migrates to and fro, at a week every two seconds. Tallyflow sees only a noisy count of each cell.',
    rules: { gathering: { when: 'occupancy', above: 200, severity: 'info' } },
  },
};

export function demoPlan(
  { scenario, seed, port, device }: Demo,
  { step, labels }: Scene,
  zones: string,
): Plan {
  const retention = formatDuration(KEPT_STEPS * step);
  const demo = pipeline({ name: scenario, retention, workers: 1, device, dashboard: { port } });
  const counts = demo.source('counts', { type: 'simulator', scenario, seed });
  const steps = demo.operator('steps', { type: 'stepWindow', from: counts, step: formatDuration(step) });
  const crowd = demo.operator('crowd', { type: 'collectiveFilter', from: steps, zones });
  const wired = scenario === 'city';
  const diagnoses = wired ? [demo.operator('diagnosis', { type: 'diagnose', from: crowd, zones })] : [];
  demo.operator('alarms', { type: 'alerts', from: [crowd, ...diagnoses], rules: DEMOS[scenario].rules });
  if (labels) {
    const graph = demo.operator('graph', { type: 'flowGraph', from: crowd });
    // An hour of the city passes in two seconds, so only the interval and corrections should start a training.
    demo.operator(CLASSIFIER, {
      type: 'nodeClassifier',
      from: graph,
      ...DISTRICT_MODEL,
      changes: 10_000,
      every: '12h',
      hold: '1d',
    });
  }
  return demo.plan();
}

export async function writeZones(path: string, scene: Scene): Promise<void> {
  const zones = scene.layout().map((zone) => ({ ...zone, place: undefined }));
  const file = await openCsvSink(
    path,
    Object.keys(zones[0]).filter((column) => column !== 'place'),
  );
  await file.write(zones);
  await file.publish();
}

/** Looks up the truth in a second run of the simulation, so that it never passes through the pipeline. */
function truthOf({ zones, frames }: Simulation): (time: number) => Map<string, number> | undefined {
  const coming = frames()[Symbol.iterator]();
  const recent = new Map<number, Float64Array>();
  let newest = -Infinity;
  return (time) => {
    while (newest < time) {
      const next = coming.next();
      if (next.done) break;
      recent.set((newest = next.value.time), next.value.truth);
      if (recent.size > KEPT_STEPS) recent.delete(recent.keys().next().value as number);
    }
    const truth = recent.get(time);
    return truth && new Map(zones.map(({ zone }, i) => [zone, truth[i]]));
  };
}

/** Serves a simulation's dashboard until it is stopped. `onReady` is called once the history is there to see. */
export async function runDemo(
  demo: Demo,
  options: RunOptions,
  onReady: (url: string) => void,
): Promise<void> {
  const scene = SCENES[demo.scenario](demo.seed);
  const [{ time: start, offset }] = scene.frames();
  const opening = start + (scene.history - 1) * scene.step;
  const truthAt = truthOf(scene);
  // A filter reads its zones from a file. That is needed only at the start, so even a kill leaves nothing later.
  const folder = await mkdtemp(join(tmpdir(), 'tallyflow-demo-'));
  const tidy = (): Promise<void> => rm(folder, { recursive: true, force: true });
  try {
    const zones = join(folder, 'zones.csv');
    await writeZones(zones, scene);
    let unannounced: { url: string; view: DashboardView } | undefined;
    const { failedSites } = await runPlan(demoPlan(demo, scene, zones), options, {
      about: { kind: 'demo', note: DEMOS[demo.scenario].note },
      onServing: (url, view) => (unannounced = { url, view }),
      truth(_, time) {
        if (unannounced && time >= opening) {
          const { url, view } = unannounced;
          // The labels come only now, so that no training holds up the history. A stop may refuse them.
          // They are dated from the start, or a training would be overdue as soon as two of them were in.
          const labels = scene.labels?.map((label) => ({ time: start, offset, ...label })) ?? [];
          view.classes?.send(CLASSIFIER, labels).catch(() => undefined);
          unannounced = undefined;
          void tidy()
            .catch(() => undefined)
            .then(() => onReady(url));
        }
        return truthAt(time);
      },
    });
    for (const cause of failedSites.values()) throw new Error(`an operator failed: ${cause}`);
  } finally {
    await tidy();
  }
}
