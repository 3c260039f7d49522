import { readOptions } from '../../models/collective/filter.js';
import { zoneMachines } from '../../models/diagnosis/machine.js';
import { diagnosisSettings } from '../../models/diagnosis/options.js';
import { createRandom } from '../../models/random.js';
import { simulateCity } from '../../models/simulators/city.js';
import type { Frame } from '../../models/simulators/simulation.js';
import { filterMachine } from '../../operators/collective-filter.js';
import type { CauseBoard, Distrust } from '../../records/causes.js';
import { Wait } from '../../records/devices.js';
import { Aside, Rejection } from '../../records/streams.js';
import { drawIncident, type Incident, KINDS } from './draw.js';
import { type Blame, gatewayRule, widerRule } from './rules.js';

/** In steps of an hour: before the first incident, the span in which they begin, and the length of each. */
export const [WARM_UP, SPAN, LASTS] = [72, 168, 5];
/** The steps that are followed after an incident ends. */
const AFTER = 2;
/** The share of all readings that go missing for no reason. */
const LOST = 0.02;

export interface Outcome {
  readonly kind: Incident['kind'];
  /** At each step of the incident, whether the true cause ranked first, and whether it was above one half too. */
  readonly first: readonly boolean[];
  readonly believed: readonly boolean[];
  readonly gatewayRule: readonly boolean[];
  readonly widerRule: readonly boolean[];
  /** Whether every cause was below one half, two steps after the end. */
  readonly cleared: boolean;
}

export interface Trial {
  readonly outcomes: readonly Outcome[];
  /** Over the span without incidents, how often a cause rose past one half, and how often each rule began to blame. */
  readonly falseAlarms: Record<'diagnose' | 'gatewayRule' | 'widerRule', number>;
  readonly method: string;
  readonly unconverged: number;
}

interface Saved {
  readonly filter: unknown;
  readonly diagnosis: unknown;
  readonly distrusted?: Distrust['counters'];
}

/** A filter and its diagnosis, joined as a pipeline joins them. */
interface Branch {
  save(): Saved;
  feed(frame: Frame, counts: Float64Array): { read: Float64Array; causes: CauseBoard['causes'] };
}

/** A district that follows no gateway has no cause of its own: any district counts if most of its zones emptied. */
function isTrue({ kind, name, zones }: Incident, blame?: Blame): boolean {
  if (kind === "gateway's district") return blame?.cause === `district of gateway ${name} emptied`;
  if (kind !== 'other district') return blame?.cause === `${kind} ${name}`;
  const named = blame?.kind === 'emptied' ? (blame.zones ?? []) : [];
  return named.length > 1 && 2 * named.filter((zone) => zones.has(zone)).length > named.length;
}

/** One city's quiet week through a filter and a diagnosis, from whose saved states each incident branches off. */
export function runCity(seed: number, size: number, population: number, incidents: number): Trial {
  const city = simulateCity({ seed, zones: size, population, steps: WARM_UP + SPAN + LASTS + AFTER });
  const { zones } = city;
  const random = createRandom(seed, 9);
  const frames = [...city.frames()];
  const spec = readOptions({ zones, lag: 2, horizon: 1, provisional: 'latest' });
  const diagnoses = zoneMachines(zones, diagnosisSettings.parse({}));
  let [method, unconverged] = ['', 0];

  function start(saved?: Saved): Branch {
    const filter = filterMachine(spec, { saved: structuredClone(saved?.filter), withFlows: false });
    const diagnosis = diagnoses('city', saved?.diagnosis);
    let distrusted = saved?.distrusted;
    return {
      save: () => ({ filter: filter.save?.(), diagnosis: diagnosis.save(), distrusted }),
      feed({ time, offset }: Frame, given: Float64Array) {
        const read = given.map((count) => (random.uniform() < LOST ? NaN : count));
        const counts = new Map(
          zones.flatMap(({ zone }, i) => (read[i] >= 0 ? [[zone, read[i]] as const] : [])),
        );
        for (const estimate of filter.push({
          site: 'city',
          time,
          offset,
          end: time + city.step,
          counts,
          distrusted,
        })) {
          if (estimate instanceof Wait || estimate instanceof Rejection) continue;
          for (const said of diagnosis.push(estimate))
            if (said instanceof Aside) distrusted = (said.record as Distrust).counters;
        }
        const board = diagnosis.board('why');
        if (!board) throw new Error('The diagnosis has no board');
        method = board.method;
        if (!board.converged) unconverged++;
        return { read, causes: board.causes };
      },
    };
  }

  const onsets = Array.from({ length: incidents }, () => WARM_UP + Math.floor(random.uniform(0, SPAN)));
  const falseAlarms = { diagnose: 0, gatewayRule: 0, widerRule: 0 };
  const outcomes: Outcome[] = [];
  const quiet = start();
  let raised = new Set<string>();
  frames.slice(0, WARM_UP + SPAN).forEach((frame, t) => {
    onsets.forEach((onset, k) => {
      if (onset !== t) return;
      const incident = drawIncident(KINDS[k % KINDS.length], zones, random);
      const branch = start(quiet.save());
      const steps = frames
        .slice(t, t + LASTS + AFTER)
        .map((next, age) => branch.feed(next, age < LASTS ? incident.counts(next, age) : next.counts));
      const during = steps.slice(0, LASTS);
      outcomes.push({
        kind: incident.kind,
        first: during.map(({ causes }) => isTrue(incident, causes[0])),
        believed: during.map(({ causes }) => isTrue(incident, causes[0]) && causes[0].probability > 0.5),
        gatewayRule: during.map(({ read }) => isTrue(incident, gatewayRule(zones, read))),
        widerRule: during.map(({ read }) => isTrue(incident, widerRule(zones, read, frames[t - 1].counts))),
        cleared: steps[LASTS + AFTER - 1].causes[0].probability < 0.5,
      });
    });
    const { read, causes } = quiet.feed(frame, frame.counts);
    const blames = {
      diagnose: causes.filter(({ probability }) => probability > 0.5),
      gatewayRule: [gatewayRule(zones, read)],
      widerRule: [widerRule(zones, read, frames[Math.max(0, t - 1)].counts)],
    };
    const before = raised;
    raised = new Set();
    for (const by of ['diagnose', 'gatewayRule', 'widerRule'] as const)
      for (const blame of blames[by]) {
        if (!blame) continue;
        raised.add(by + blame.cause);
        if (t >= WARM_UP && !before.has(by + blame.cause)) falseAlarms[by]++;
      }
  });
  return { outcomes, falseAlarms, method, unconverged };
}
