import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { simulateCity } from '../../models/simulators/city.js';
import { loadPipeline } from '../../pipelines/file/load.js';
import { SILENT } from '../../pipelines/graph.js';
import { runPlan } from '../../pipelines/run.js';
import { inScratchFolder, writeCity } from '../command.js';
import { LARGE_SITE, liveUpdateBytes, pageWork } from '../live-update.js';
import { atLeast, atMost, type Row, type Suite } from '../report.js';
import { bestOf } from '../timing.js';

const [ZONES, CLIENTS, WARM_UP] = [72, 200, 60];
const PIPELINE = `
sources: { counts: { type: http, port: 0, path: /counts } }
operators:
  steps: { type: stepWindow, from: counts, step: 1h }
  crowd: { type: collectiveFilter, from: steps, zones: zones.csv }
sinks: { occupancy: { type: file, from: crowd.occupancy, path: occupancy.csv } }
dashboard: { port: 0 }`;

/** A request is answered once all that came of it is committed. */
async function post(url: string, body: string): Promise<void> {
  const reply = await fetch(url, { method: 'POST', body, headers: { 'content-type': 'application/json' } });
  const text = await reply.text();
  if (!reply.ok) throw new Error(text);
}

/** Clients that were dropped, refused or sent nothing would cost the pipeline little. */
async function checkServed(clients: ChildProcess): Promise<void> {
  clients.send('tally');
  const [tally] = (await once(clients, 'message')) as [{ frames: number[]; lost: number; refused: number }];
  const idle = tally.frames.filter((frames) => frames === 0).length;
  if (idle + tally.lost + tally.refused > 0)
    throw new Error(
      `${idle} clients had no frame, ${tally.lost} were dropped, and ${tally.refused} queries failed.`,
    );
}

/** The seconds that a fresh pipeline takes over the requests that follow the first. */
async function timeRun(folder: string, [warmUp, ...bodies]: string[], count: number): Promise<number> {
  rmSync(join(folder, 'state'), { recursive: true, force: true });
  const stop = new AbortController();
  let dashboard = '';
  let listening: (url: string) => void;
  const source = new Promise<string>((resolve) => (listening = resolve));
  const info = ({ url }: { url?: string }): void => void (url?.endsWith('/counts') && listening(url));
  const running = runPlan(
    await loadPipeline(join(folder, 'pipeline.yaml')),
    { signal: stop.signal, log: { ...SILENT, info } },
    { onServing: (url) => (dashboard = url) },
  );
  let clients: ChildProcess | undefined;
  try {
    const url = await Promise.race([source, running.then(() => '')]);
    await post(url, warmUp);
    // The reset that tells of the new site goes out first.
    await sleep(50);
    clients = fork(new URL('../event-clients.mjs', import.meta.url), [dashboard, `${count}`], {
      execArgv: [],
    });
    await once(clients, 'message');
    const start = performance.now();
    for (const body of bodies) await post(url, body);
    const seconds = (performance.now() - start) / 1000;
    await checkServed(clients);
    return seconds;
  } finally {
    clients?.kill();
    stop.abort();
    await running;
  }
}

async function throughput(folder: string, name: string, requests: number, each: number): Promise<Row> {
  const { zones, frames } = simulateCity({ zones: ZONES, steps: WARM_UP + requests * each });
  const steps = Array.from(frames(), ({ time, counts }) =>
    zones.map(({ zone }, i) => ({ time, zone, count: counts[i] })),
  );
  const bodies = [WARM_UP, ...Array<number>(requests).fill(each)].map((size) =>
    JSON.stringify(steps.splice(0, size).flat()),
  );
  const seconds = await bestOf(
    2,
    [0, CLIENTS].map((count) => () => timeRun(folder, bodies, count)),
  );
  const [alone, watched] = seconds.map((taken) => (requests * each) / taken);
  return {
    Measure: `Steps a second, ${name}: no client, then ${CLIENTS}`,
    From: alone.toFixed(1),
    To: watched.toFixed(1),
    Ratio: atLeast(0.8, watched / alone),
  };
}

export const dashboard: Suite = () =>
  inScratchFolder(async (folder) => {
    writeCity(folder, 'counts.csv', { zones: ZONES, steps: 1 });
    writeFileSync(join(folder, 'pipeline.yaml'), PIPELINE);
    const bytes = await liveUpdateBytes();
    const page = await pageWork();
    return {
      about: `A city of ${ZONES} zones over HTTP. The clients are in another process, and ask again after each reset.`,
      rows: [
        await throughput(folder, 'one a request', 120, 1),
        await throughput(folder, 'a backlog of 50 a request', 8, 50),
        {
          Measure: `One live update of ${LARGE_SITE} zones: the limit, then its size`,
          From: '100 kB',
          To: `${(bytes / 1000).toFixed(1)} kB`,
          Ratio: atMost(1, bytes / 100_000),
        },
        {
          Measure: `The page's work on that update: the limit, then the median`,
          From: '100 ms',
          To: `${page.median.toFixed(0)} ms (most ${page.most.toFixed(0)})`,
          Ratio: atMost(1, page.median / 100),
        },
      ],
    };
  });
