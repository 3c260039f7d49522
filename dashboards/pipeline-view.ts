import type { Frame, SiteKey } from '../records/frames.js';
import type { DashboardView } from '../records/view.js';
import type { SiteStatus } from '../records/status.js';
import { formatTime } from '../records/time-text.js';
import type { PipelineView } from './api.js';
import { healthOf } from './health.js';
import { createPace } from './history/pace.js';

const MAX_SITES = 100;
const MAX_DEAD_LETTERS = 50;

const utc = (time: number): string => formatTime({ time, offset: 0 });
const total = (values: Iterable<number>): number => [...values].reduce((a, b) => a + b, 0);

function worstFirst([, a]: [string, SiteStatus], [, b]: [string, SiteStatus]): number {
  return Number(b.failure !== undefined) - Number(a.failure !== undefined) || a.latest - b.latest || 0;
}

/** Gives the way to see what the pipeline is doing. A site's solver is read from the store once a checkpoint. */
export function pipelineViewOf({ status, frames, results }: DashboardView): () => Promise<PipelineView> {
  const pace = createPace();
  const solvers = new Map<string, Frame['solver']>();
  let checkpoints = -1;

  function solverOf(site: string, key: SiteKey | undefined): Frame['solver'] {
    if (key && !solvers.has(site)) {
      const newest = frames.times(key).at(-1);
      solvers.set(site, newest === undefined ? undefined : frames.at(key, newest)?.solver);
    }
    return solvers.get(site);
  }

  return async () => {
    if (checkpoints !== status.checkpoints) solvers.clear();
    checkpoints = status.checkpoints;
    const keys = new Map(frames.sites().map((key) => [key.site, key]));
    const sites: PipelineView['sites'][number][] = [];
    const worst = [...status.sites].sort(worstFirst).slice(0, MAX_SITES);
    for await (const [site, { latest, backlog, failure, gauges }] of pace(worst)) {
      const solver = solverOf(site, keys.get(site));
      const unconverged = total(Object.values(gauges).map((each) => each.unconverged ?? 0));
      sites.push({
        site,
        latest: Number.isFinite(latest) ? utc(latest) : undefined,
        backlog,
        failure,
        solver: solver && { ...solver, unconverged },
      });
    }
    const letters = results.newestDeadLetters(MAX_DEAD_LETTERS);
    return {
      phase: status.phase,
      health: healthOf(status).status,
      now: utc(Date.now()),
      startedAt: utc(status.startedAt),
      lastCheckpointAt: status.lastCheckpointAt === undefined ? undefined : utc(status.lastCheckpointAt),
      device: status.device,
      components: [...status.components].map(([name, each]) => {
        const { role, type, from, records } = each;
        const deadLetters = total(status.deadLetters.get(name)?.values() ?? []);
        return { name, role, type, from, records, queued: each.queued(), deadLetters };
      }),
      siteCount: status.sites.size,
      sites,
      deadLetters: letters.map(({ time, offset = 0, site, component, kind, reason, origin, record }) => {
        const shown = time === 0 ? undefined : formatTime({ time, offset });
        return { time: shown, site, component, kind, reason, origin, record };
      }),
    };
  };
}
