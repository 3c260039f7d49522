import { estimation, type Monitor } from './estimation.js';
import { openInputs, type Reading } from './inputs.js';
import { fileOutputs, outputPaths } from './outputs.js';
import { runPipeline } from './graph.js';
import type { FlowsSettings, Job } from './settings.js';
import { createTally, summarise, type Summary } from './summary.js';

export interface FlowsResult {
  readonly reading: Reading;
  readonly summary: Summary;
  readonly files: readonly string[];
}

/** A file of counts in; files of occupancy, flows, forecasts and surprises out. */
export async function runFlows(job: Job<FlowsSettings>, monitor: Monitor = {}): Promise<FlowsResult> {
  const files = outputPaths(job.out);
  const { source, reading, zones, ...options } = await openInputs(job, files, monitor);
  const tally = createTally();
  const branches = estimation(options, tally, monitor, fileOutputs(job.out, source.hasSite));
  await runPipeline({ source, branches }, monitor);
  return { reading, summary: summarise(tally, zones), files };
}
