import { randomLcg } from 'd3-random';
import { memoryFrames } from '../dashboards/history/memory-frames.js';
import { startServer } from '../dashboards/server.js';
import { SILENT } from '../pipelines/graph.js';
import { createStatus } from '../pipelines/runner/runner.js';
import type { Frame } from '../records/frames.js';
import type { Committed, DashboardView } from '../records/status.js';

export const LARGE_SITE = 2500;
const [LAG, FLOWS, HOUR] = [6, 8 * LARGE_SITE, 3_600_000];

/** The bytes that a client is sent for one step that revises the whole lag window. Counts are random, below 10,000. */
export async function liveUpdateBytes(): Promise<number> {
  const random = randomLcg(1);
  const zones = Array.from({ length: LARGE_SITE }, (_, i) => `zone ${i}`);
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
    shapes: () => [],
    alerts: () => [],
    subscribe(added) {
      listener = added;
      return () => (listener = undefined);
    },
  };

  const server = await startServer({ port: 0, host: '127.0.0.1' }, view, SILENT);
  const stream = await fetch(`${server.url}/api/events`);
  const received = stream.text();
  commit(1);
  await new Promise((resolve) => setTimeout(resolve, 500));
  await server.close();
  const text = await received;
  for (const part of ['"time":"1970-01-01T01:00:00Z","final":true', '"time":"1970-01-01T07:00:00Z"'])
    if (!text.includes(part)) throw new Error(`The update lacks the frame with ${part}.`);
  return Buffer.byteLength(text);
}
