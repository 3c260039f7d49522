import { denseMatrix } from '../../compute/kernels.js';
import { denseOf } from '../../compute/matrices.js';
import { simdWorkspace } from '../../compute/simd.js';
import { type ChainStep, createChainStep } from '../../models/collective/chain.js';
import { createEvidence, type Noise } from '../../models/collective/evidence.js';
import { Sinkhorn, TOLERANCE } from '../../models/collective/sinkhorn.js';
import { checkAgreement } from '../agreement.js';
import { birdProblem, cityProblem, type Counting, type Problem, type Window } from '../problems.js';
import { type Peer, withPeer } from '../python.js';
import { atLeast, duration, type Row, type Suite, times } from '../report.js';
import { bestOf, secondsPerCall } from '../timing.js';

const ROUNDS = 12;
/** Solves before the clock counts, so that V8 has compiled the solver as it has in a running stream. */
const WARM_UP_SECONDS = 0.2;
/** Two solves that stop at the same residual are further apart than that, by the slowness of the iteration. */
const AGREEMENT = 100 * TOLERANCE;
const NOISE: Record<Counting, Noise> = { exact: { kind: 'exact' }, poisson: { kind: 'poisson', rate: 1 } };
/** The peer's ways to fit a step. The fastest counts. */
export const METHODS: Record<Counting, string[]> = { exact: ['exact'], poisson: ['scipy', 'newton'] };

export interface Run {
  readonly seconds: number;
  readonly sweeps: number;
}

/** Our solver on one window. Each solve starts cold, as the peer's does. */
export function prepare(
  { zones, matrices }: Problem,
  window: Window,
  counting: Counting,
): { steps: ChainStep[]; solve(accelerate: boolean): Run } {
  const workspace = simdWorkspace();
  const nobody = workspace.vector(zones);
  const dense = matrices.map((matrix) => denseOf(workspace, denseMatrix(workspace, zones, zones, matrix)));
  const steps = window.readings.map((readings, t) => {
    const evidence = createEvidence(workspace, NOISE[counting], zones);
    evidence.readings.set(readings);
    return createChainStep(workspace, evidence, {
      matrix: dense[window.matrixAt[t]],
      leave: nobody,
      arrive: nobody,
    });
  });
  steps[0].forward.set(window.prior);
  const sinkhorn = new Sinkhorn(workspace, zones, steps.length);
  function solve(accelerate: boolean): Run {
    for (const { backward, evidence } of steps)
      [backward, evidence.omega].forEach((vector) => vector.fill(1));
    let result = { converged: false, iterations: 0 };
    const seconds = secondsPerCall(() => (result = sinkhorn.solve({ steps }, { accelerate })));
    if (!result.converged) throw new Error('Our solve did not converge.');
    return { seconds, sweeps: result.iterations };
  }
  return { steps, solve };
}

/** The diagonal of each step's flows. */
function stays(
  { zones, matrices }: Problem,
  { matrixAt }: Window,
  steps: readonly ChainStep[],
): Float64Array {
  const values = steps.slice(1).flatMap((next, t) =>
    Array.from(steps[t].forward, (forward, i) => {
      const pull = next.backward[i] * next.evidence.scaling[i];
      return forward * steps[t].evidence.scaling[i] * matrices[matrixAt[t]][i * zones + i] * pull;
    }),
  );
  return Float64Array.from(values);
}

/** Ours with acceleration, ours without and NumPy on one window, and how far apart the answers are. */
async function race(
  peer: Peer,
  problem: Problem,
  window: number,
  counting: Counting,
): Promise<{ runs: Run[]; distance: number }> {
  const { steps, solve } = prepare(problem, problem.windows[window], counting);
  const methods = METHODS[counting];
  const solvers = [
    () => solve(true),
    () => solve(false),
    ...methods.map((method) => () => peer.call<Run>('solve', { method, window, tolerance: TOLERANCE })),
  ];
  for (let spent = 0; spent < WARM_UP_SECONDS;) spent += solve(true).seconds + solve(false).seconds;
  const sweeps: number[] = [];
  const best = await bestOf(
    ROUNDS,
    solvers.map((run, k) => async () => {
      const result = await run();
      sweeps[k] = result.sweeps;
      return result.seconds;
    }),
  );
  let distance = 0;
  for (const method of methods) {
    const theirs = await peer.call<Record<'counts' | 'stays', number[]>>('answer', { method, window });
    for (const accelerate of [true, false]) {
      solve(accelerate);
      const counts = Float64Array.from(steps.flatMap(({ evidence }) => [...evidence.counts]));
      distance = Math.max(
        distance,
        checkAgreement(counts, theirs.counts, AGREEMENT),
        checkAgreement(stays(problem, problem.windows[window], steps), theirs.stays, AGREEMENT),
      );
    }
  }
  const [ours, plain, ...numpy] = best.map((seconds, k) => ({ seconds, sweeps: sweeps[k] }));
  return { runs: [ours, plain, numpy.sort((a, b) => a.seconds - b.seconds)[0]], distance };
}

async function measure(peer: Peer, problem: Problem, counting: Counting): Promise<Row> {
  await peer.call('load', {
    matrices: problem.matrices,
    windows: problem.windows,
    methods: METHODS[counting],
  });
  const races: Awaited<ReturnType<typeof race>>[] = [];
  for (const window of problem.windows.keys()) races.push(await race(peer, problem, window, counting));
  const mean = (k: number, field: keyof Run): number =>
    races.reduce((sum, { runs }) => sum + runs[k][field], 0) / races.length;
  const cell = (k: number): string => `${duration(mean(k, 'seconds'))} (${Math.round(mean(k, 'sweeps'))})`;
  const ratio = mean(2, 'seconds') / mean(0, 'seconds');
  return {
    Problem: `${problem.name}, ${counting}`,
    Zones: problem.zones,
    Ours: cell(0),
    Unaccelerated: cell(1),
    NumPy: cell(2),
    'NumPy / ours': problem.name === 'city' ? atLeast(3, ratio) : times(ratio),
    'Answers differ': Math.max(...races.map(({ distance }) => distance)).toExponential(0),
  };
}

export const solver: Suite = () =>
  withPeer('sinkhorn.py', async (peer) => {
    const rows: Row[] = [];
    const countings = ['exact', 'poisson'] as const;
    for (const counting of countings) {
      for (const zones of [72, 400]) rows.push(await measure(peer, cityProblem(zones, counting), counting));
    }
    for (const counting of countings) {
      for (const side of [9, 20]) rows.push(await measure(peer, birdProblem(side, counting), counting));
    }
    const about = `Time (and sweeps) to solve one window to ${TOLERANCE}, best of ${ROUNDS} or more turns.`;
    return { about: `${about} ${peer.description}.`, rows };
  });
