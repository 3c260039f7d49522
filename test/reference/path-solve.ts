import { minimise, type Variable } from './interior-point.js';
import { enumeratePaths, type Evidence, type PathProblem, type Visit } from './paths.js';

export type { Evidence, PathProblem };

export interface PathSolution {
  /** [step][zone] */
  occupancy: number[][];
  /** [step][from][to], without those who leave or arrive. */
  flows: number[][][];
}

function readingOf(evidence: Evidence, counter: number | undefined): number {
  return evidence.kind === 'none' || counter === undefined ? NaN : evidence.counts[counter];
}

/** A reading as an equation: the mass of the paths that it counts, plus these signed extras, equals `total`. */
function equationFor(evidence: Evidence, count: number, row: number): { total: number; extras: Variable[] } {
  const extra = { start: Math.abs(count) + 1, rows: [row], sign: -1, curvature: () => 0 } as const;
  switch (evidence.kind) {
    case 'poisson':
      return { total: 0, extras: [{ ...extra, slope: () => evidence.rate, logWeight: count }] };
    case 'gaussian': {
      const { variance } = evidence;
      return {
        total: 0,
        extras: [{ ...extra, slope: (n) => (n - count) / variance, curvature: () => 1 / variance }],
      };
    }
    case 'laplace': {
      const excess = { ...extra, slope: () => 1 / evidence.scale };
      return { total: count, extras: [excess, { ...excess, sign: 1 }] };
    }
    default:
      return { total: count, extras: [] };
  }
}

/**
 * The collective MAP problem of a tiny chain, solved over the masses x of all its paths, with prior masses q:
 *
 *     minimise Σ (x·log(x/q) − x + q) + the evidence's losses,  with Σ x = population if one is given.
 *
 * It passes no messages and scales no marginals, so it is an independent check of the solvers that do.
 * Evidence that is impossible under the model throws.
 */
export function solveByPaths(problem: PathProblem): PathSolution {
  const { prior, moves, population, evidence, tables = [] } = problem;
  if (evidence.length !== moves.length + 1) throw new Error('There must be one move fewer than steps.');

  const ruledOut = ({ step, counter }: Visit) =>
    ['exact', 'sensors'].includes(evidence[step].kind) && readingOf(evidence[step], counter) === 0;
  const paths = enumeratePaths(problem).filter(({ visits }) => !visits.some(ruledOut));

  const totals = population === undefined ? [] : [population];
  const extras: Variable[] = [];
  const rowOf = evidence.map((seen, step) =>
    Array.from(seen.kind === 'none' ? [] : seen.counts, (count, counter) => {
      if (Number.isNaN(count)) return undefined;
      if (!paths.some(({ visits }) => visits.some((v) => v.step === step && v.counter === counter))) {
        if (count === 0 || seen.kind === 'gaussian' || seen.kind === 'laplace') return undefined;
        throw new Error(`Count ${counter} of step ${step} is impossible: no path reaches it.`);
      }
      const equation = equationFor(seen, count, totals.length);
      extras.push(...equation.extras);
      return totals.push(equation.total) - 1;
    }),
  );

  const zoneAt = (visits: readonly Visit[], at: number) =>
    visits.find(({ step }) => step === at)?.zone ?? prior.length;
  const pairs = tables.flatMap(({ scale, rows }, step) =>
    rows.flatMap(({ from, to, count }) => {
      const taken = (visits) => zoneAt(visits, step) === from && zoneAt(visits, step + 1) === to;
      if (!paths.some(({ visits }) => taken(visits))) return [];
      const equation = equationFor({ kind: 'laplace', counts: [], scale }, count, totals.length);
      extras.push(...equation.extras);
      return [{ taken, row: totals.push(equation.total) - 1 }];
    }),
  );

  const start = (population ?? prior.reduce((a, b) => a + b, 1)) / paths.length;
  const unknowns = paths.map(({ visits, priorMass }): Variable => {
    const rows = visits.flatMap(({ step, counter }) =>
      counter === undefined ? [] : (rowOf[step][counter] ?? []),
    );
    for (const { taken, row } of pairs) if (taken(visits)) rows.push(row);
    if (population !== undefined) rows.push(0);
    return { start, slope: (x) => Math.log(x / priorMass), curvature: (x) => 1 / x, rows, sign: 1 };
  });
  const masses = minimise([...unknowns, ...extras], totals);

  const occupancy = evidence.map(() => prior.map(() => 0));
  const flows = moves.map(() => prior.map(() => prior.map(() => 0)));
  paths.forEach(({ visits }, k) =>
    visits.forEach(({ step, zone }, i) => {
      occupancy[step][zone] += masses[k];
      if (i > 0) flows[step - 1][visits[i - 1].zone][zone] += masses[k];
    }),
  );
  return { occupancy, flows };
}
