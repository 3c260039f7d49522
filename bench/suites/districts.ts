import { concat, filter, from, lastValueFrom, map, mergeMap, take, toArray } from 'rxjs';
import { collectiveFilter, flowGraph, nodeClassifier, stepWindow } from '../../index.js';
import { SCENES } from '../../models/simulators/scenes.js';
import { DISTRICT_MODEL } from '../../pipelines/demo/run.js';
import type { Suite } from '../report.js';

/** The demo's settings were chosen on the seeds 101 to 105. */
const SEEDS = [1, 2, 3, 4, 5];
const LAG = 6;
const MODELS = {
  "The demo's": DISTRICT_MODEL,
  'The same, ignoring edges': { method: 'diffusion', options: { teleport: 1 } },
  '`auto`': { method: 'auto' },
} as const;

interface Outcome {
  readonly kind: string;
  readonly given?: string;
  readonly label?: string;
  readonly suspect?: boolean;
}

/** By model: what became of each district, from what the demo has when it opens. */
async function classify(seed: number): Promise<[model: string, outcomes: Outcome[]][]> {
  const { zones, kinds, step, history, frames, labels = [] } = SCENES.city(seed);
  const events = await lastValueFrom(
    from(frames()).pipe(
      take(history + 1),
      mergeMap(({ time, offset, counts }) =>
        zones.map(({ zone }, i) => ({ time, offset, zone, count: counts[i] })),
      ),
      stepWindow({ step }),
      collectiveFilter({ zones, lag: LAG }),
      filter(({ final }) => final),
      take(history - LAG),
      flowGraph(),
      toArray(),
    ),
  );
  const truth = zones.map(({ zone }, i) => ({
    zone,
    kind: kinds[i],
    given: labels.find(({ id }) => id === zone)?.label,
  }));
  const all: [string, Outcome[]][] = [['Always `home`', truth.map((each) => ({ ...each, label: 'home' }))]];
  for (const [name, model] of Object.entries(MODELS)) {
    const changes = await lastValueFrom(
      concat(events, labels).pipe(
        map((event) => ({ ...event, time: 0 })),
        // One training, when all has been read.
        nodeClassifier({ ...model, changes: 1e6, repeatable: true }),
        toArray(),
      ),
    );
    all.push([name, truth.map((each) => ({ ...each, ...changes.findLast(({ id }) => id === each.zone) }))]);
  }
  return all;
}

export const districts: Suite = async () => {
  const pooled = new Map<string, Outcome[]>();
  for (const seed of SEEDS)
    for (const [name, outcomes] of await classify(seed))
      pooled.set(name, [...(pooled.get(name) ?? []), ...outcomes]);
  const share = (among: Outcome[], passes: (each: Outcome) => unknown): string =>
    `${among.filter(passes).length} of ${among.length}`;
  const isRight = ({ kind, label }: Outcome): boolean => kind === label;
  return {
    about: `The city demo as it opens, over ${SEEDS.length} seeds. Classes are scored on the districts without a label.`,
    rows: [...pooled].map(([Model, outcomes]) => {
      const open = outcomes.filter(({ given }) => given === undefined);
      const ofKind = (name: string): string =>
        share(
          open.filter(({ kind }) => kind === name),
          isRight,
        );
      const doubted = (right: boolean): string =>
        share(
          outcomes.filter(({ given, kind }) => given && (given === kind) === right),
          ({ suspect }) => suspect,
        );
      return {
        Model,
        Accuracy: (open.filter(isRight).length / open.length).toFixed(2),
        Homes: ofKind('home'),
        Offices: ofKind('office'),
        Nightlife: ofKind('nightlife'),
        'Wrong labels suspected': doubted(false),
        'Right ones': doubted(true),
      };
    }),
  };
};
