import fc from 'fast-check';
import { denseMatrix } from '../../compute/kernels.js';
import { denseOf } from '../../compute/matrices.js';
import { createChainStep } from '../../models/collective/chain.js';
import { createEvidence } from '../../models/collective/evidence.js';
import { chancesOf, listOver } from '../../models/collective/moves/listed.js';
import { Room } from '../../models/collective/moves/room.js';
import { createRandom } from '../../models/random.js';
import type { PathProblem } from './path-solve.js';

export const KINDS = ['none', 'exact', 'poisson', 'gaussian', 'laplace', 'sensors'];

/** Tiny feasible chains with one kind of evidence, some readings missing and some zero. */
export function problems(kind, open: boolean) {
  return fc.nat().map((seed): PathProblem => {
    const random = createRandom(seed);
    const zones = random.uniform() < 0.5 ? 2 : 3;
    const steps = kind === 'sensors' ? 2 : 2 + Math.floor(random.uniform(0, 3));
    const population = [3, 40, 2000][seed % 3];
    const list = (length, make) => Array.from({ length }, (_, i) => make(i));
    const shares = (length, boosted = -1) => {
      const weights = list(
        length,
        (i) => random.uniform(0.1, 1) + (i === boosted ? random.uniform(0, 9) : 0),
      );
      return weights.map((weight) => weight / weights.reduce((a, b) => a + b));
    };
    const emission = list(zones, () => (seed % 2 ? shares(3).slice(0, 2) : shares(2)));
    const evidence = () => {
      const total = open ? Math.round(population * random.uniform(0.7, 1.3)) : population;
      const isExact = kind === 'exact' || kind === 'sensors';
      const drawn = random.multinomial(total, shares(kind === 'sensors' ? 2 + (seed % 2) : zones));
      const counts = [...drawn]
        .slice(0, kind === 'sensors' ? 2 : zones)
        .map((count) => (random.uniform() < 0.2 ? NaN : isExact ? count : random.poisson(count)));
      return {
        kind,
        counts,
        emission,
        rate: [0.3, 1, 4][seed % 3],
        variance: 2.5,
        scale: random.uniform(0.5, 5),
      };
    };
    return {
      prior: shares(zones).map((share) => share * population),
      moves: list(steps - 1, () => ({
        matrix: list(zones, (i) => shares(zones, i)),
        leave: open ? list(zones, () => random.uniform(0.02, 0.2)) : undefined,
        arrive: open ? list(zones, () => population * random.uniform(0.01, 0.1)) : undefined,
      })),
      population: open ? undefined : population,
      evidence: list(steps, evidence),
    };
  });
}

/** The same chains, with noisy counts of most of their moves, some negative and some through outside. */
export function problemsWithTables(kind, open: boolean) {
  return fc.tuple(problems(kind, open), fc.nat()).map(([problem, seed]): PathProblem => {
    const { uniform } = createRandom(seed);
    const zones = problem.prior.length;
    const ends = [...Array(zones + Number(open)).keys()];
    const usual = problem.prior.reduce((a, b) => a + b) / zones ** 2;
    const tables = problem.moves.map(() => ({
      scale: uniform(0.3, 4),
      rows: ends
        .flatMap((from) => ends.map((to) => ({ from, to, count: usual * uniform(-0.5, 2.5) })))
        .filter(({ from, to }) => Math.min(from, to) < zones && uniform() < 0.7),
    }));
    return { ...problem, tables };
  });
}

function withTable(workspace, base, { scale, rows }) {
  const zones = base.leave.length;
  const [from, to] = ['from', 'to'].map((end) => Int32Array.from(rows, (row) => row[end]));
  const pairs = {
    from,
    to,
    scale,
    readings: Float64Array.from(rows, ({ count }) => count),
    prior: chancesOf(base, { from, to }),
    potentials: new Float64Array(rows.length),
    others: new Float64Array(zones).fill(1),
  };
  return listOver(base, pairs, new Room(workspace));
}

/** The same problem in the solvers' terms. */
export function chainOf(workspace, { prior, moves, population, evidence, tables }: PathProblem) {
  const zones = prior.length;
  const steps = evidence.map((given, t) => {
    const { matrix = [], leave, arrive } = moves[t] ?? {};
    const noise =
      given.kind === 'sensors'
        ? { ...given, emission: denseMatrix(workspace, zones, given.counts.length, given.emission.flat()) }
        : given.kind === 'none'
          ? { kind: 'poisson', rate: 1 }
          : given;
    const kept = matrix.flatMap((row, i) => row.map((chance) => chance * (1 - (leave?.[i] ?? 0))));
    const base = {
      matrix: denseOf(workspace, denseMatrix(workspace, zones, zones, kept.length > 0 ? kept : undefined)),
      leave: workspace.vector(leave ?? zones),
      arrive: workspace.vector(arrive ?? zones),
    };
    const transition = tables?.[t] ? withTable(workspace, base, tables[t]) : base;
    const step = createChainStep(workspace, createEvidence(workspace, noise, zones), transition);
    if (given.kind !== 'none') step.evidence.readings.set(given.counts);
    return step;
  });
  steps[0].forward.set(prior);
  return { steps, population };
}
