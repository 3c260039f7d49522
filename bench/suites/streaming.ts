import { simdWorkspace } from '../../compute/simd.js';
import { EXACT_TOLERANCE } from '../../models/collective/map-window.js';
import { TOLERANCE } from '../../models/collective/sinkhorn.js';
import { checkAgreement } from '../agreement.js';
import type { Counting } from '../problems.js';
import { type Peer, withPeer } from '../python.js';
import { atLeast, duration, type Row, type Suite } from '../report.js';
import { cityStream, type Region, simulateRegion, type Stream } from '../stream.js';
import { bestOf, secondsPerCall } from '../timing.js';
import { METHODS, type Run } from './solver.js';

/** Ours is so much the shorter that it gets this many tries a turn. */
const TRIES = 5;
const WINDOW = 7;
/** Hours of a Monday: its morning rush, its midday and its evening. */
const TIMED = [8, 13, 19];
/** The largest region has no rush hours, and NumPy takes seconds on each of its steps, so only the first is timed. */
const STEPS_BY_ZONES = [
  [72, 20],
  [400, 20],
  [2500, 9],
];

function fastest(runs: Run[]): Run {
  return runs.sort((a, b) => a.seconds - b.seconds)[0];
}

function listedEntries({ transition, levels }: Stream): object {
  const [starts, columns, values]: number[][] = [[0], [], []];
  const [targets, entries] = [new Int32Array(levels.length), new Float64Array(levels.length)];
  for (const i of levels.keys()) {
    const length = transition.matrix.row(i, false, targets, entries);
    columns.push(...targets.subarray(0, length));
    starts.push(values.push(...entries.subarray(0, length)));
  }
  return { starts, columns, values, levels };
}

/** Ours, NumPy afresh and NumPy from our start, on step t of a window that has been solved up to the step before. */
async function race(
  peer: Peer,
  stream: Stream,
  { window, add }: ReturnType<Stream['open']>,
  t: number,
  counting: Counting,
): Promise<{ runs: Run[]; distance: number }> {
  const [methods, tolerance] = [METHODS[counting], counting === 'exact' ? EXACT_TOLERANCE : TOLERANCE];
  const saved = window.save();
  add(t);
  const { steps } = window.save();
  const start = { backward: steps.map(({ backward }) => backward), omega: steps.map(({ omega }) => omega) };
  const readings = stream.readings.slice(t + 1 - WINDOW, t + 1);
  await peer.call('load_step', { prior: steps[0].forward, readings, start, methods });

  function ours(): Run {
    for (let past = t - WINDOW; past < t; past++) add(past);
    window.restore(saved);
    let result = { converged: false, iterations: 0 };
    const seconds = secondsPerCall(() => (add(t), (result = window.solve())));
    if (!result.converged) throw new Error('Our solve did not converge.');
    return { seconds, sweeps: result.iterations };
  }
  const theirs = [false, true].flatMap((warm) =>
    methods.map((method) => () => peer.call<Run>('solve', { method, window: 0, tolerance, warm })),
  );
  const sweeps: number[] = [];
  const best = await bestOf(
    1,
    [() => fastest(Array.from({ length: TRIES }, ours)), ...theirs].map((run, k) => async () => {
      const result = await run();
      sweeps[k] = result.sweeps;
      return result.seconds;
    }),
  );

  const answer = await peer.call<Record<'counts' | 'stays', number[]>>('answer', {
    method: methods[0],
    window: 0,
  });
  const ages = [...readings.keys()].reverse();
  const diagonal = new Float64Array(stream.levels.length);
  stream.transition.matrix.diagonal?.(diagonal);
  const stays = ages.slice(0, -1).flatMap((age) => {
    const { occupancy, pull, normaliser } = window.coupling(age);
    return [...occupancy.map((count, i) => (count * diagonal[i] * pull[i]) / normaliser[i])];
  });
  const counts = ages.flatMap((age) => [...window.occupancy(age)]);
  const distance = Math.max(
    checkAgreement(Float64Array.from(counts), answer.counts, 100 * tolerance),
    checkAgreement(Float64Array.from(stays), answer.stays, 100 * tolerance),
  );
  const runs = best.map((seconds, k) => ({ seconds, sweeps: sweeps[k] }));
  const [afresh, warm] = [runs.slice(1, 1 + methods.length), runs.slice(1 + methods.length)];
  return { runs: [runs[0], fastest(afresh), fastest(warm)], distance };
}

async function measure(peer: Peer, region: Region, counting: Counting): Promise<Row> {
  const stream = cityStream(simdWorkspace(), region, counting);
  const storage = await peer.call<string>('load_listed', listedEntries(stream));
  const opened = stream.open();
  const races: Awaited<ReturnType<typeof race>>[] = [];
  for (let t = 0; t < stream.readings.length; t++) {
    if (TIMED.includes(t)) {
      races.push(await race(peer, stream, opened, t, counting));
    } else {
      opened.add(t);
      opened.window.solve();
    }
  }
  const mean = (k: number, field: keyof Run): number =>
    races.reduce((sum, { runs }) => sum + runs[k][field], 0) / races.length;
  const cell = (k: number): string => `${duration(mean(k, 'seconds'))} (${Math.round(mean(k, 'sweeps'))})`;
  return {
    Counts: counting,
    Zones: region.zones.length,
    Ours: cell(0),
    "NumPy's matrix": storage,
    Afresh: cell(1),
    Warm: cell(2),
    'Afresh / ours': atLeast(10, mean(1, 'seconds') / mean(0, 'seconds')),
    'Warm / ours': atLeast(3, mean(2, 'seconds') / mean(0, 'seconds')),
    'Answers differ': Math.max(...races.map(({ distance }) => distance)).toExponential(0),
  };
}

export const streaming: Suite = () =>
  withPeer('sinkhorn.py', async (peer) => {
    const rows: Row[] = [];
    const regions = STEPS_BY_ZONES.map(([zones, steps]) => simulateRegion(zones, steps));
    for (const counting of ['poisson', 'exact'] as const) {
      for (const region of regions) rows.push(await measure(peer, region, counting));
    }
    const about = `Time (and sweeps) to add a step to the filter's window and solve it, to ${EXACT_TOLERANCE} for exact counts and ${TOLERANCE} for Poisson.`;
    return { about: `${about} ${peer.description}.`, rows };
  });
