import { cpuWorkspace } from '../../compute/device/workspace.js';
import type { Chain } from '../../models/collective/chain.js';
import { Nlbp } from '../../models/collective/nlbp/nlbp.js';
import { Sinkhorn } from '../../models/collective/sinkhorn.js';
import { simulateBirds } from '../../models/simulators/birds.js';
import { chainIn, countedBirds, occupancyOf, relativeL1 } from '../baselines/bird-chain.js';
import type { CountedChain } from '../baselines/gibbs.js';
import { betheRda, prox, proximalSolver, type Schedule } from '../baselines/proximal.js';
import { type Peer, withPeer } from '../python.js';
import { duration, type Row, type Suite } from '../report.js';
import { bestOf } from '../timing.js';

/** Grid sides and steps. */
const SIZES = [
  [6, 20],
  [10, 20],
  [15, 20],
  [20, 20],
  [10, 10],
  [10, 40],
  [10, 80],
];
const DISTANCES = [1e-2, 1e-4];
const MAX_ITERATIONS = 512;
const MAX_CONVEX_MOVES = 100_000;
/** Likely winners come first, since each trial stops at the best count so far. */
const BETAS = [4, 3, 6, 2, 1.5, 1, 10, 20];
const ETAS = [0.1, 0.12, 0.08, 0.15, 0.18, 0.22, 0.06, 0.04];
const CAPS = [30, 10, 3, Infinity];

/** Runs from a cold start for so many iterations, and leaves its answer in the chain. */
type Run = (iterations: number) => void;

interface Entry {
  readonly run: Run;
  /** The fewest that reach the distance, or Infinity. */
  readonly iterations: number;
}

/** Long runs seldom escape other work on the machine, so the clock would favour the short ones. */
function processorSeconds(work: () => void): number {
  const before = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6;
}

function cold(chain: Chain, solve: Run): Run {
  return (iterations) => {
    for (const step of chain.steps) {
      step.scale = 1;
      for (const vector of [step.backward, step.evidence.omega, step.evidence.scaling]) vector.fill(1);
      step.evidence.counts.fill(0);
    }
    solve(iterations);
  };
}

/** Doubles, then bisects. */
function search(run: Run, arrived: () => boolean): Entry {
  const enough = (iterations: number): boolean => (run(iterations), arrived());
  let [low, high] = [0, 1];
  for (; !enough(high); [low, high] = [high, 2 * high])
    if (high >= MAX_ITERATIONS) return { run, iterations: Infinity };
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (enough(middle)) high = middle;
    else low = middle;
  }
  return { run, iterations: high };
}

/** The best step size and then the best cap, chosen with the optimum in hand. The search is not timed. */
function tune(
  solver: ReturnType<typeof proximalSolver>,
  schedules: Schedule[],
  arrived: () => boolean,
): Entry {
  let best = { schedule: schedules[0], cap: CAPS[0], iterations: Infinity };
  function attempt(schedule: Schedule, cap: number): void {
    const iterates = solver(schedule, cap);
    for (let iterations = 1; iterations < Math.min(best.iterations, MAX_ITERATIONS + 1); iterations++) {
      iterates.next();
      if (arrived()) best = { schedule, cap, iterations };
    }
  }
  for (const schedule of schedules) attempt(schedule, CAPS[0]);
  for (const cap of CAPS.slice(1)) attempt(best.schedule, cap);
  const run: Run = (iterations) => {
    const iterates = solver(best.schedule, best.cap);
    for (let k = 0; k < iterations; k++) iterates.next();
  };
  return { run, iterations: best.iterations };
}

/** For each distance, one run at the loosest of the solver's own tolerances that reaches it. */
async function convexCells(peer: Peer, problem: CountedChain, optimum: Float64Array): Promise<string[]> {
  if (problem.matrices.length * problem.matrices[0].length > MAX_CONVEX_MOVES)
    return DISTANCES.map(() => 'not run');
  type Answer = { seconds: number; iterations: number; occupancy: number[] } | null;
  const cells: (string | undefined)[] = DISTANCES.map(() => undefined);
  for (let tolerance = 1e-3; tolerance > 5e-9 && cells.includes(undefined); tolerance /= 10) {
    const answer = await peer.call<Answer>('solve', { ...problem, tolerance });
    DISTANCES.forEach((distance, k) => {
      if (answer && relativeL1(answer.occupancy, optimum) <= distance)
        cells[k] ??= `${duration(answer.seconds)} (${answer.iterations})`;
    });
  }
  return cells.map((cell) => cell ?? 'not reached');
}

async function measure(peer: Peer, side: number, steps: number): Promise<Row[]> {
  const problem = countedBirds(simulateBirds({ side, steps, population: 5000, weights: [3, 5, 5, 10] }));
  const [workspace, zones] = [cpuWorkspace(), side * side];
  const chain = chainIn(workspace, problem);
  const sinkhorn = new Sinkhorn(workspace, zones, steps);
  if (!sinkhorn.solve(chain, { tolerance: 1e-10 }).converged) throw new Error('The optimum was not found.');
  const optimum = occupancyOf(chain);
  const targets = chain.steps.map(({ evidence }) => workspace.vector(evidence.counts));
  const ones = workspace.vector(zones).fill(1);
  const gap = (): number =>
    chain.steps.reduce(
      (sum, { evidence }, t) => sum + workspace.mismatch(evidence.counts, ones, targets[t]),
      0,
    ) /
    (steps * chain.population);

  const proximal = proximalSolver(workspace, chain);
  const [feasible, naive] = (['feasible', 'naive'] as const).map(
    (order) => new Nlbp(workspace, zones, steps, order),
  );
  const convex = await convexCells(peer, problem, optimum);
  const rows: Row[] = [];
  for (const [d, distance] of DISTANCES.entries()) {
    const arrived = (): boolean => gap() <= distance;
    const ours = (solver: Pick<Sinkhorn, 'solve'>, accelerate?: boolean): Entry =>
      search(
        cold(chain, (maxIterations) => solver.solve(chain, { tolerance: 0, maxIterations, accelerate })),
        arrived,
      );
    const entries = {
      Sinkhorn: ours(sinkhorn),
      'NLBP, feasible': ours(feasible),
      'NLBP, naive': ours(naive),
      'Plain Sinkhorn': ours(sinkhorn, false),
      'Plain feasible': ours(feasible, false),
      'Plain naive': ours(naive, false),
      'Bethe-RDA': tune(proximal, BETAS.map(betheRda), arrived),
      PROX: tune(proximal, ETAS.map(prox), arrived),
    };
    const seconds = await bestOf(
      3,
      Object.values(entries).map(({ run, iterations }) => () => {
        if (iterations === Infinity) return Infinity;
        const spent = processorSeconds(() => run(iterations));
        if (!arrived()) throw new Error('A timed run fell short of the distance.');
        return spent;
      }),
    );
    const cells = Object.entries(entries).map(([name, { iterations }], k) => [
      name,
      iterations === Infinity ? 'not reached' : `${duration(seconds[k])} (${iterations})`,
    ]);
    rows.push({
      Distance: distance.toExponential(),
      Zones: zones,
      Steps: steps,
      ...Object.fromEntries(cells),
      Generic: convex[d],
    });
  }
  return rows;
}

export const solvers: Suite = () =>
  withPeer('../baselines/convex.py', async (peer) => {
    const bySize: Row[][] = [];
    for (const [side, steps] of SIZES) bySize.push(await measure(peer, side, steps));
    return {
      about: `Processor time (and iterations, at most ${MAX_ITERATIONS}) to come within a relative L1 distance of the optimal counts.`,
      rows: DISTANCES.flatMap((_, d) => bySize.map((rows) => rows[d])),
    };
  });
