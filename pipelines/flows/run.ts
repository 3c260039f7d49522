import { join } from 'node:path';
import { estimation } from './estimation.js';
import type { Monitor } from '../monitor.js';
import { runPipeline } from '../graph.js';
import { openInputs, type Reading } from './inputs.js';
import { fileOutputs, outputPaths } from './outputs.js';
import { refuseOverwrite } from '../overwrite.js';
import { openReport } from './report.js';
import type { FlowsSettings, Job } from '../settings.js';
import { createTally, summarise, type Summary } from './summary.js';

export interface FlowsJob extends Job<FlowsSettings> {
  readonly report: boolean;
  /** A GeoJSON file, for the report's map. */
  readonly outlines?: string;
}

export interface FlowsResult {
  readonly reading: Reading;
  readonly summary: Summary;
  readonly device: string;
  readonly files: readonly string[];
  /** What the report left out, if anything. */
  readonly reportNote?: string;
}

/** A file of counts in; files of occupancy, flows, forecasts and surprises out, and a report of them all. */
export async function runFlows(job: FlowsJob, monitor: Monitor = {}): Promise<FlowsResult> {
  const { counts, out, outlines } = job;
  const path = join(out, 'report.html');
  const files = [...outputPaths(out), ...(job.report ? [path] : [])];
  const { source, reading, zones, ...options } = await openInputs(job, files, monitor);
  const report = job.report ? await openReport({ path, counts, zones, outlines }) : undefined;
  if (outlines !== undefined) await refuseOverwrite(files, [outlines]);
  const tally = createTally();
  const outputs = [...fileOutputs(out, source.hasSite), ...(report ? [report.estimates] : [])];
  const branches = estimation(options, tally, monitor, outputs, report ? [report.steps] : []);
  await runPipeline({ source, branches }, monitor);
  return {
    reading,
    summary: summarise(tally, zones),
    device: options.placement.describe(),
    files,
    reportNote: report?.note(),
  };
}
