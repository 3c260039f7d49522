import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { readEvidence } from '../../connectors/files/factors/evidence.js';
import { type ModelFile, readModelFile } from '../../connectors/files/factors/model.js';
import { openTextSink, type TextSink } from '../../connectors/files/text-sink.js';
import { csvCell } from '../../records/csv-cell.js';
import type { FactorGraph, Inference } from '../../records/factors.js';
import type { Reading } from '../../records/readings.js';
import type { Monitor } from '../monitor.js';
import { inferFromReadings } from './readings.js';
import type { InferJob } from './settings.js';
import { refuseOverwrite } from '../overwrite.js';

export interface InferOutcome extends ModelFile {
  readonly readings: readonly Reading[];
  /** How the model and the evidence were read. */
  readonly modelNotes: readonly string[];
  readonly evidenceNotes: readonly string[];
  readonly answer: Inference;
  readonly files: readonly string[];
}

/**
 * Reads a model and its evidence, and writes the answer. Earlier output is replaced only once all is written.
 * `blocking` wraps the steps that hold the thread, during which no output is open.
 */
export async function runInfer(
  job: InferJob,
  { signal, onWarning }: Monitor,
  blocking = <T>(work: () => Promise<T>): Promise<T> => work(),
): Promise<InferOutcome> {
  const { model, evidence, out } = job;
  const { method, time, memory, damping, ...rest } = job.settings;
  const modelNotes: string[] = [];
  const read = await blocking(() =>
    readModelFile(model, { ...job.read, note: (text) => void modelNotes.push(text) }),
  );
  const notes = new Set<string>();
  const options = { ...job.read, note: (text: string) => void notes.add(text) };
  const readings = evidence === undefined ? [] : await readEvidence(evidence, read.graph, options);
  if (evidence === undefined) {
    const beside = [model, model.replace(/\.gz$/i, '')].map((path) => `${path}.evid`).find(existsSync);
    if (beside) onWarning?.(`${beside} is not used; to use it, add --evidence ${beside}`);
  }
  const files = ['marginals.csv', 'inference.json'].map((name) => join(out, name));
  await refuseOverwrite(files, evidence === undefined ? [model] : [model, evidence]);
  signal?.throwIfAborted();

  const settings = { ...rest, seconds: time, bytes: memory, keepOld: damping };
  const answer = await blocking(() => inferFromReadings(read.graph, readings, method, settings, model));
  await writeAnswer(files, read.graph, answer, signal);
  return { ...read, readings, modelNotes, evidenceNotes: [...notes], answer, files };
}

async function writeAnswer(
  [table, summary]: readonly string[],
  { variables }: FactorGraph,
  { marginals, method, exact, converged, iterations, residual, logZ, notes = [] }: Inference,
  signal?: AbortSignal,
): Promise<void> {
  const rows = variables.map(({ name, states }, v) =>
    states
      .map((state, s) => `${csvCell(name)},${csvCell(state)},${Number(marginals[v][s].toPrecision(15))}\n`)
      .join(''),
  );
  const facts = { version: 1, method, exact, converged, iterations, residual, logZ: logZ ?? null, notes };
  const contents = [
    [table, 'variable,state,probability\n', rows],
    [summary, `${JSON.stringify(facts, null, 2)}\n`, []],
  ] as const;

  const sinks: TextSink<string>[] = [];
  try {
    for (const [path, head, lines] of contents) {
      const sink = await openTextSink(path, (text: string) => text, head);
      sinks.push(sink);
      await sink.write(lines);
      await sink.finish();
    }
    signal?.throwIfAborted();
    for (const sink of sinks) await sink.publish();
  } finally {
    for (const sink of sinks) await sink.abort();
  }
}
