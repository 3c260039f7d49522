import { openCounts } from '../connectors/files/counts.js';
import { readHistory, readLinks, readMatrix, readSensors, readZones } from '../connectors/files/tables.js';
import type { FilterTables } from '../models/collective/options.js';
import { createHead, extendHead, inferStep, type InferredStep } from '../models/steps/infer.js';
import { toReading } from '../models/steps/reading.js';
import type { Count } from '../records/counts.js';
import { InputError } from '../records/errors.js';
import type { Source } from '../records/ports.js';
import type { Zone } from '../records/zones.js';
import { estimation, type Monitor } from './estimation.js';
import { fileOutputs, outputPaths, refuseOverwrite } from './outputs.js';
import { runPipeline } from './runner.js';
import type { FlowsSettings, TablePaths } from './settings.js';
import { createTally, summarise, type Summary } from './summary.js';

export interface FlowsJob {
  readonly counts: string;
  readonly out: string;
  readonly tables: TablePaths;
  readonly settings: FlowsSettings;
}

export interface FlowsResult {
  readonly layout: 'long' | 'wide';
  /** What the reader had to assume about the file. */
  readonly notes: readonly string[];
  readonly step: number;
  readonly basis: InferredStep['basis'] | 'given';
  readonly summary: Summary;
  readonly files: readonly string[];
}

/** A file of counts in; occupancy.csv and flows.csv out. */
export async function runFlows(job: FlowsJob, monitor: Monitor = {}): Promise<FlowsResult> {
  const { step: given, aggregate, timezone, ...settings } = job.settings;
  const source = await openCounts(job.counts, { timezone });
  const files = outputPaths(job.out);
  await requireReading(source, job.counts, monitor);
  const tables = await readTables(job.tables, timezone);
  await refuseOverwrite(files, [
    job.counts,
    ...Object.values(job.tables).filter((path) => path !== undefined),
  ]);
  const { step, basis } =
    given === undefined ? await stepOf(source, timezone) : { step: given, basis: 'given' as const };

  const tally = createTally();
  const options = { window: { step, aggregate, timezone }, filter: { ...settings, ...tables } };
  const branches = estimation(options, tally, monitor, fileOutputs(job.out, source.hasSite));
  await runPipeline({ source, branches }, monitor);

  const { layout, notes } = source;
  return { layout, notes, step, basis, summary: summarise(tally, tables.zones), files };
}

async function readTables(
  { zones, history, links, matrix, sensors }: TablePaths,
  timezone?: string,
): Promise<FilterTables & { readonly zones?: readonly Zone[] }> {
  return {
    zones: zones === undefined ? undefined : await readZones(zones),
    history: history === undefined ? undefined : await readHistory(history, { timezone }),
    links: links === undefined ? undefined : await readLinks(links),
    matrix: matrix === undefined ? undefined : await readMatrix(matrix),
    sensors: sensors === undefined ? undefined : await readSensors(sensors),
  };
}

/** Reads only as far as the first count that is not missing. */
async function requireReading(source: Source<Count>, path: string, { signal }: Monitor): Promise<void> {
  for await (const { records } of source.batches()) {
    signal?.throwIfAborted();
    if (records.some(({ count }) => count !== null)) return;
  }
  throw new InputError('there are no readings; the file needs at least one row with a count', {
    source: path,
  });
}

async function stepOf(source: Source<Count>, timezone?: string): Promise<InferredStep> {
  const head = createHead();
  for await (const { records } of source.batches()) {
    if (!records.every((record) => extendHead(head, toReading(record, timezone)))) break;
  }
  return inferStep(head);
}
