import type { Checkpoint, Store } from '../../connectors/store/types.js';
import type { FilterFrame } from '../../records/frames.js';
import type { Logger } from '../../records/ports.js';
import type { About, Committed, DashboardView } from '../../records/view.js';
import type { RunStatus } from '../../records/status.js';
import { type AlertEvent, isAlertStream } from '../../records/streams.js';
import type { Zone } from '../../records/zones.js';
import { operatorsOf, type Plan } from '../plan.js';
import { shownFrames, TOPICS } from '../topics/frames.js';
import { openCauses, openClasses } from './boards.js';
import { classifiersOf, type Feedback, openFeedback } from './feedback.js';
import { columnOf } from './frames.js';
import { withLeads } from './leads.js';
import { planShapes } from './plan-shapes.js';

/** The most alert events that the dashboard holds, besides those that are firing. The store has the rest. */
const MAX_ALERT_EVENTS = 20_000;

/** What a command such as the demo adds to a run's dashboard. */
export interface Showing {
  readonly about?: Partial<About>;
  onServing?(url: string, view: DashboardView): void;
  /** How many were really in each zone. */
  truth?(site: string, time: number): ReadonlyMap<string, number> | undefined;
}

function storedAlerts(plan: Plan, store: Store, { keptStreams }: RunStatus): AlertEvent[] {
  let events: AlertEvent[] = [];
  for (const stream of [...keptStreams].filter(isAlertStream)) {
    let after: string | undefined;
    do {
      const { rows, next } = store.query({ stream, limit: MAX_ALERT_EVENTS, after });
      events = events.concat(withLeads(plan, stream, rows as AlertEvent[])).sort((a, b) => a.time - b.time);
      [events, after] = [events.slice(-MAX_ALERT_EVENTS), next];
    } while (after !== undefined);
  }
  return events;
}

/** A dashboard's view of the store. It hears of whatever is committed through the `store` that is returned. */
export async function openView(
  plan: Plan,
  store: Store,
  status: RunStatus,
  log: Logger,
  { about, truth }: Showing,
  feedback: Feedback = openFeedback(plan),
): Promise<{ view: DashboardView; store: Store; describe(source: string, zones: readonly Zone[]): void }> {
  const shapes = await planShapes(plan);
  const listeners = new Set<(news: Committed) => void>();
  const names = new Set(plan.operators.map(({ name }) => name));
  const viewer = plan.dashboard?.kafka !== undefined;
  const frames: DashboardView['frames'] = viewer
    ? shownFrames(store.frames)
    : {
        ...store.frames,
        // A filter that has left the pipeline is no longer shown.
        sites: () => store.frames.sites().filter(({ filter }) => names.has(filter)),
      };
  const classifiers = classifiersOf(plan).map(({ name }) => name);
  const classes = classifiers.length > 0 ? openClasses(plan, store, feedback) : undefined;
  const diagnoses = operatorsOf(plan, 'diagnose').map(({ name }) => name);
  const causes = diagnoses.length > 0 ? openCauses(plan, store) : undefined;
  const noFilter = plan.operators.every(({ type }) => type !== 'collectiveFilter');
  let events: AlertEvent[] | undefined;
  let firing: AlertEvent[] | undefined;

  const withTruth = ({ filter, frame }: FilterFrame): FilterFrame => {
    const known = truth?.(frame.site, frame.time);
    return { filter, frame: known ? { ...frame, truth: columnOf(frame.zones, (z) => known.get(z)) } : frame };
  };
  const commit = (checkpoint: Checkpoint): void => {
    const written = (checkpoint.frames ?? []).map(withTruth);
    store.commit({ ...checkpoint, frames: written });
    for (const boards of [classes, causes]) boards?.committed(checkpoint.boards ?? []);
    const added = viewer ? written.filter(({ filter }) => filter === TOPICS) : written;
    const alerts = checkpoint.results.flatMap(({ stream, rows }) =>
      isAlertStream(stream) ? withLeads(plan, stream, rows as AlertEvent[]) : [],
    );
    if (alerts.length > 0) [events, firing] = [events?.concat(alerts).slice(-MAX_ALERT_EVENTS), undefined];
    if (added.length + alerts.length === 0) return;
    for (const listener of listeners) {
      try {
        listener({ frames: added, alerts });
      } catch (error) {
        log.error({ err: error }, 'the dashboard missed an update; the pipeline goes on');
      }
    }
  };

  return {
    store: { ...store, commit },
    describe: shapes.describe,
    view: {
      status,
      results: store,
      frames,
      about: {
        name: plan.name,
        kind: 'live',
        mapStyle: plan.dashboard?.mapStyle,
        ...(classes && { classifiers, onlyClasses: noFilter }),
        ...(causes && { diagnoses, onlyCauses: noFilter }),
        ...about,
      },
      classes,
      causes,
      mapHosts: plan.dashboard?.mapHosts,
      shapes: (key) => shapes.of(key, frames),
      alerts() {
        firing ??= [...status.keptStreams].flatMap((stream) => withLeads(plan, stream, store.firing(stream)));
        return firing.concat((events ??= storedAlerts(plan, store, status)));
      },
      subscribe(listener) {
        listeners.add(listener);
        return () => void listeners.delete(listener);
      },
    },
  };
}
