import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { count, from, lastValueFrom, mergeMap } from 'rxjs';
import { openCounts } from '../../connectors/files/counts.js';
import { simulateCity } from '../../models/simulators/city.js';
import { stepWindow } from '../../operators/step-window.js';
import { loadPipeline } from '../../pipelines/file/load.js';
import { into, runPipeline, SILENT } from '../../pipelines/graph.js';
import { type RunOptions, runPlan, type RunSummary } from '../../pipelines/run.js';
import type { Count } from '../../records/counts.js';
import { inScratchFolder, megabytes, quantile, writeCity } from '../command.js';
import { atLeast, atMost, duration, type Row, type Suite } from '../report.js';
import { bestOf } from '../timing.js';

const [ZONES, STEPS, LIVE_STEPS] = [72, 20_000, 548];

async function runText(folder: string, pipeline: string, options?: RunOptions): Promise<RunSummary> {
  rmSync(join(folder, 'state'), { recursive: true, force: true });
  writeFileSync(join(folder, 'pipeline.yaml'), pipeline);
  return runPlan(await loadPipeline(join(folder, 'pipeline.yaml')), options);
}

async function timeSteps(run: () => Promise<number>): Promise<number> {
  const start = performance.now();
  if ((await run()) !== STEPS) throw new Error('A contender made the wrong number of steps.');
  return (performance.now() - start) / 1000;
}

async function throughput(folder: string): Promise<{ rate: number; rows: Row[] }> {
  const bare = async (): Promise<number> => {
    const batches = from((await openCounts(join(folder, 'counts.csv'))).batches());
    return lastValueFrom(
      batches.pipe(
        mergeMap(({ records }) => records as Count[]),
        stepWindow({ step: '1h' }),
        count(),
      ),
    );
  };
  const pipeline = `
sources: { counts: { type: file, path: counts.csv } }
operators: { steps: { type: stepWindow, from: counts, step: 1h } }
sinks: { refused: { type: file, from: deadLetters, path: refused.csv } }`;
  const ours = async (): Promise<number> => (await runText(folder, pipeline)).records.steps;
  const [plain, checkpointed] = (
    await bestOf(
      3,
      [bare, ours].map((run) => () => timeSteps(run)),
    )
  ).map((seconds) => (ZONES * STEPS) / seconds);
  const perSecond = (rate: number): string => `${Math.round(rate / 1000)},000`;
  const row = {
    Measure: 'Records a second: a bare RxJS chain, then the runner',
    From: perSecond(plain),
    To: perSecond(checkpointed),
  };
  return { rate: plain, rows: [{ ...row, Ratio: atLeast(0.5, checkpointed / plain) }] };
}

/** A request is answered once all that came of it is written and committed, so its time bounds the delay. */
async function delay(folder: string): Promise<Row> {
  const stop = new AbortController();
  let listening: (url: string) => void;
  const url = new Promise<string>((resolve) => (listening = resolve));
  const info = (fields: { url?: string }): void => void (fields.url && listening(fields.url));
  const pipeline = `
sources: { counts: { type: http, port: 0 } }
operators:
  steps: { type: stepWindow, from: counts, step: 1h }
  crowd: { type: collectiveFilter, from: steps, zones: zones.csv }
sinks:
  occupancy: { type: file, from: crowd.occupancy, path: occupancy.csv }
  flows: { type: file, from: crowd.flows, path: flows.csv }`;
  const running = runText(folder, pipeline, { signal: stop.signal, log: { ...SILENT, info } });
  const { zones, frames } = simulateCity({ zones: ZONES, steps: LIVE_STEPS });
  const delays: number[] = [];
  for (const { time, counts } of frames()) {
    const body = JSON.stringify(zones.map(({ zone }, i) => ({ time, zone, count: counts[i] })));
    const [target, start] = [await url, performance.now()];
    const reply = await fetch(target, {
      method: 'POST',
      body,
      headers: { 'content-type': 'application/json' },
    });
    if (!reply.ok) throw new Error(await reply.text());
    await reply.arrayBuffer();
    delays.push((performance.now() - start) / 1000);
  }
  stop.abort();
  await running;
  const [median, worst] = [0.5, 0.99].map((share) => duration(quantile(delays.slice(-500), share)));
  return {
    Measure: "From a step's close to its output: median, then 99th percentile",
    From: median,
    To: worst,
    Ratio: '',
  };
}

async function slowSink(folder: string, sourceRate: number): Promise<Row> {
  const [stop, samples] = [new AbortController(), [] as number[]];
  const end = performance.now() + 20_000;
  const write = async (records: unknown[]): Promise<void> => {
    await sleep((100 * 1000 * records.length) / sourceRate);
    samples.push(process.memoryUsage().rss);
    if (performance.now() > end) stop.abort();
  };
  const sink = into(async () => ({ write, finish: async () => undefined, abort: async () => undefined }));
  const source = await openCounts(join(folder, 'counts.csv'));
  await runPipeline({ source, branches: [sink] }, stop).catch((error: unknown) => {
    if (!stop.signal.aborted) throw error;
  });
  const [early, late] = [samples.slice(0, samples.length >> 2), samples.slice(-(samples.length >> 2))].map(
    (part) => quantile(part, 1),
  );
  return {
    Measure: 'Memory with a sink 100× slower: first quarter, then last',
    From: megabytes(early),
    To: megabytes(late),
    Ratio: atMost(1.1, late / early),
  };
}

export const runner: Suite = () =>
  inScratchFolder(async (folder) => {
    writeCity(folder, 'counts.csv', { zones: ZONES, steps: STEPS, population: 300 });
    const { rate, rows } = await throughput(folder);
    return {
      about: `A city of ${ZONES} zones, with checkpoints on.`,
      rows: [...rows, await delay(folder), await slowSink(folder, rate)],
    };
  });
