import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { randomLcg } from 'd3-random';
import { memoryFrames } from '../dashboards/history/memory-frames.js';
import { startServer } from '../dashboards/server.js';
import { SILENT } from '../pipelines/graph.js';
import { createStatus } from '../pipelines/runner/runner.js';
import type { Server } from '../records/access.js';
import type { Frame } from '../records/frames.js';
import type { Committed, DashboardView } from '../records/view.js';
import { launch, visit } from '../test/browser/browser.js';

export const LARGE_SITE = 2500;
const [LAG, FLOWS, HOUR] = [6, 8 * LARGE_SITE, 3_600_000];

/** Serves a large site, each of whose steps revises the whole lag window. Counts are random, below 10,000. */
async function serveLargeSite(): Promise<{ server: Server; commit(step: number): void }> {
  const random = randomLcg(1);
  const zones = Array.from({ length: LARGE_SITE }, (_, i) => `zone ${i}`);
  const shapes = zones.map((zone, i) => ({ zone, x: (i % 50) + random(), y: Math.floor(i / 50) + random() }));
  const ends = (): Int32Array => Int32Array.from({ length: FLOWS }, () => random() * LARGE_SITE);
  const frameAt = (step: number, final: boolean): Frame => {
    const count = Float32Array.from(zones, () => random() * 10_000);
    const moved = Float32Array.from({ length: FLOWS }, () => random() * 100);
    const flows = { from: ends(), to: ends(), count: moved.sort().reverse() };
    const columns = { count, lower: count, upper: count, raw: count };
    return {
      site: 'city',
      time: step * HOUR,
      offset: 0,
      final,
      zones,
      ...columns,
      flows,
      forecasts: [],
      faults: [],
    };
  };

  const frames = memoryFrames();
  let listener: ((news: Committed) => void) | undefined;
  const commit = (first: number): void => {
    const window = Array.from({ length: LAG + 1 }, (_, k) => frameAt(first + k, k === 0));
    for (const frame of window) frames.put('crowd', frame);
    listener?.({ frames: window.map((frame) => ({ filter: 'crowd', frame })), alerts: [] });
  };
  commit(0);
  const view: DashboardView = {
    status: createStatus('city'),
    results: { query: () => ({ rows: [] }), newestDeadLetters: () => [] },
    frames,
    about: { name: 'city', kind: 'live' },
    shapes: () => shapes,
    alerts: () => [],
    subscribe(added) {
      listener = added;
      return () => (listener = undefined);
    },
  };

  const assets = fileURLToPath(new URL('../dist/dashboards/public', import.meta.url));
  return { server: await startServer({ port: 0, host: '127.0.0.1' }, view, SILENT, assets), commit };
}

/** The milliseconds of the page's main thread that each live step takes: the median and the most of ten. */
export async function pageWork(): Promise<{ median: number; most: number }> {
  const [{ server, commit }, browser] = await Promise.all([serveLargeSite(), launch()]);
  try {
    const { page, errors } = await visit(browser, server.url);
    const session = await page.context().newCDPSession(page);
    await session.send('Performance.enable', { timeDomain: 'threadTicks' });
    const worked = async (): Promise<number> => {
      const { metrics } = await session.send('Performance.getMetrics');
      return 1000 * (metrics.find(({ name }) => name === 'TaskDuration')?.value ?? NaN);
    };
    await page.locator('canvas').first().waitFor();
    await sleep(3000);
    const taken: number[] = [];
    for (let step = 1; step <= 12; step++) {
      const before = await worked();
      commit(step);
      await sleep(1000);
      taken.push((await worked()) - before);
    }
    await page
      .getByText(`${LAG + 12}:00`)
      .first()
      .waitFor();
    if (errors.length > 0) throw new Error(errors[0]);
    const settled = taken.slice(2).sort((a, b) => a - b);
    return { median: settled[5], most: settled[9] };
  } finally {
    await Promise.all([browser.close(), server.close()]);
  }
}

/** The bytes that a client is sent for one step. */
export async function liveUpdateBytes(): Promise<number> {
  const { server, commit } = await serveLargeSite();
  const stream = await fetch(`${server.url}/api/events`);
  const received = stream.text();
  commit(1);
  await sleep(500);
  await server.close();
  const text = await received;
  for (const part of ['"time":"1970-01-01T01:00:00Z","final":true', '"time":"1970-01-01T07:00:00Z"'])
    if (!text.includes(part)) throw new Error(`The update lacks the frame with ${part}.`);
  return Buffer.byteLength(text);
}
