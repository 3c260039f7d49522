import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client';
import type { RunStatus, SiteStatus } from '../records/status.js';
import { healthOf } from './health.js';

/** The first sites have a label each, and the rest share OTHER_SITES, which no site can be called. */
export const MAX_SITE_LABELS = 100;
const OTHER_SITES = '';

type Sample = readonly [labels: Record<string, string>, value: number];

/** prom-client cannot stop the monitors behind these, so a process starts them once. */
let processMetrics: Registry | undefined;

/** Prometheus metrics that are read from the status at each scrape. */
export function metricsOf(status: RunStatus): Registry {
  if (!processMetrics) collectDefaultMetrics({ register: (processMetrics = new Registry()) });
  const registry = Registry.merge([processMetrics]);

  const add = (name: string, help: string, labelNames: string[], samples: () => Sample[]): void => {
    const Kind = name.endsWith('_total') ? Counter : Gauge;
    const metric: Counter | Gauge = new Kind({
      name: `tallyflow_${name}`,
      help,
      labelNames: ['pipeline', ...labelNames],
      registers: [registry],
      collect() {
        metric.reset();
        for (const [labels, value] of samples()) {
          if (Number.isFinite(value)) metric.inc({ pipeline: status.name, ...labels }, value);
        }
      },
    });
  };

  const bySite = (
    name: string,
    help: string,
    combine: (a: number, b: number) => number,
    values: (site: SiteStatus) => (number | undefined)[],
  ): void =>
    add(name, help, ['site'], () => {
      const merged = new Map<string, number>();
      [...status.sites].forEach(([siteName, site], index) => {
        const label = index < MAX_SITE_LABELS ? siteName : OTHER_SITES;
        for (const value of values(site)) {
          if (value === undefined || !Number.isFinite(value)) continue;
          const before = merged.get(label);
          merged.set(label, before === undefined ? value : combine(before, value));
        }
      });
      return [...merged].map(([site, value]) => [{ site }, value]);
    });

  const sum = (a: number, b: number): number => a + b;
  const age = (time: number): number => (Date.now() - time) / 1000;
  const gauge =
    (name: keyof SiteStatus['gauges'][string], scale = 1) =>
    (site: SiteStatus) =>
      Object.values(site.gauges).map((gauges) => (gauges[name] ?? NaN) / scale);

  add(
    'records_total',
    'Records read by a source, made by an operator or given to a sink.',
    ['component', 'role'],
    () => [...status.components].map(([component, { role, records }]) => [{ component, role }, records]),
  );
  add('queue_depth', 'Records that wait in a source or a sink.', ['component', 'role'], () =>
    [...status.components]
      .filter(([, { role }]) => role !== 'operator')
      .map(([component, each]) => [{ component, role: each.role }, each.queued()]),
  );
  add('dead_letters_total', 'Records refused, over the life of the state.', ['component', 'kind'], () =>
    [...status.deadLetters].flatMap(([component, kinds]) =>
      [...kinds].map(([kind, count]): Sample => [{ component, kind }, count]),
    ),
  );
  add('checkpoints_total', 'Checkpoints committed.', [], () => [[{}, status.checkpoints]]);
  add('checkpoint_age_seconds', 'Time since the last checkpoint, or since the start.', [], () => [
    [{}, age(status.lastCheckpointAt ?? status.startedAt)],
  ]);
  add('sites', 'Sites seen.', [], () => [[{}, status.sites.size]]);
  add('failed_sites', 'Sites that have stopped.', [], () => [[{}, healthOf(status).failedSites]]);

  bySite('lag_seconds', 'The clock minus the latest event time read.', Math.max, (site) => [
    age(site.latest),
  ]);
  bySite(
    'watermark_seconds',
    'The event time before which records are late.',
    Math.min,
    gauge('watermark', 1000),
  );
  bySite('backlog_records', 'Records that wait for their site’s turn.', sum, (site) => [site.backlog]);
  bySite('held_records', 'Records that wait inside operators.', sum, gauge('held'));
  bySite('site_failed', '1 if the site has stopped.', sum, (site) => [Number(site.failure !== undefined)]);
  bySite('solver_iterations_total', 'Iterations of the solver.', sum, gauge('solverIterations'));
  bySite('unconverged_total', 'Solves that ended before they converged.', sum, gauge('unconverged'));
  bySite('repeats_total', 'Repeated records that were passed over.', sum, gauge('repeats'));
  return registry;
}
