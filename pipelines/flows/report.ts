import { readFile } from 'node:fs/promises';
import { parse } from 'node:path';
import { openTextSink } from '../../connectors/files/text-sink.js';
import { createDraft, LEAST_SHOWN } from '../../dashboards/report/draft.js';
import type { ReportApp } from '../../dashboards/report/page.js';
import { type AlertMachine, alertMachines } from '../../models/alerts/machine.js';
import { alertOptions } from '../../models/alerts/rules.js';
import type { Step } from '../../records/counts.js';
import type { Estimate } from '../../records/estimates.js';
import type { Sink } from '../../records/ports.js';
import type { Zone } from '../../records/zones.js';
import { frameOf } from '../view/frames.js';
import { type Branch, into, watch } from '../graph.js';
import { readShapes } from '../view/shapes.js';

const { rules } = alertOptions.parse({
  rules: {
    'faulty counter': { when: 'fault' },
    surprise: { when: 'surprise', probability: 1e-9, severity: 'info' },
  },
});

export interface ReportJob {
  readonly path: string;
  /** The file of counts. The report takes its name, and nothing of its folder. */
  readonly counts: string;
  readonly zones?: readonly Zone[];
  readonly outlines?: string;
}

export interface Report {
  /** Takes each step before the filter does, for its raw counts. */
  readonly steps: Branch<Step>;
  readonly estimates: Branch<Estimate>;
  /** Once the run has ended: what the report left out, if anything. */
  note(): string | undefined;
}

async function readApp(): Promise<ReportApp> {
  const built = import.meta.url.endsWith('.ts') ? '../../dist/' : '../../';
  const read = (name: string): Promise<string> =>
    readFile(new URL(`${built}dashboards/public/${name}`, import.meta.url), 'utf8');
  try {
    return { script: await read('report.js'), style: await read('report.css') };
  } catch (cause) {
    throw new Error("the report's app is not built; run npm run build, or add --no-report", { cause });
  }
}

function bySite(zones: readonly Zone[]): (site: string) => Zone[] {
  const groups = new Map<string | undefined, Zone[]>();
  for (const zone of zones) {
    if (!groups.has(zone.site)) groups.set(zone.site, []);
    groups.get(zone.site)?.push(zone);
  }
  return (site) => [...(groups.get(undefined) ?? []), ...(groups.get(site) ?? [])];
}

/** Makes report.html of a command's final estimates. It is published with the command's other files. */
export async function openReport({ path, counts, zones = [], outlines }: ReportJob): Promise<Report> {
  const [shapes, zonesOf] = [await readShapes({ outlines }), bySite(zones)];
  const draft = createDraft({
    name: parse(counts).name,
    app: await readApp(),
    shapes: (site) => shapes(site, zonesOf(site)),
  });
  const alertsOf = alertMachines(rules, () => undefined);
  /** For each site, the steps that are not yet final, oldest first. */
  const sites = new Map<string, { waiting: Step[]; alerts: AlertMachine }>();
  const siteOf = (site: string): { waiting: Step[]; alerts: AlertMachine } => {
    const known = sites.get(site) ?? { waiting: [], alerts: alertsOf(site) };
    sites.set(site, known);
    return known;
  };
  let note: string | undefined;

  async function open(): Promise<Sink<Estimate>> {
    const file = await openTextSink(path, (text: string) => text);
    return {
      ...file,
      async write(estimates) {
        for (const estimate of estimates) {
          const { waiting, alerts } = siteOf(estimate.site);
          const step = waiting.splice(0, waiting.findIndex(({ time }) => time === estimate.time) + 1).at(-1);
          draft.add(frameOf(estimate, step?.counts, LEAST_SHOWN), alerts.push(estimate));
        }
      },
      async finish() {
        const finished = await draft.finish();
        note = finished.note;
        await file.write([finished.html]);
        await file.finish();
      },
    };
  }

  return {
    steps: watch((step: Step) => siteOf(step.site).waiting.push(step)),
    estimates: into(open),
    note: () => note,
  };
}
