/** What was seen at one step, where n is the occupancy and y the counts. A count of NaN is no reading. */
export type Evidence =
  | { kind: 'none' }
  /** n = y */
  | { kind: 'exact'; counts: ArrayLike<number> }
  /** rate·n − y·log n */
  | { kind: 'poisson'; counts: ArrayLike<number>; rate: number }
  /** (n − y)² / (2·variance) */
  | { kind: 'gaussian'; counts: ArrayLike<number>; variance: number }
  /** |n − y| / scale */
  | { kind: 'laplace'; counts: ArrayLike<number>; scale: number }
  /** Each sensor's total is y. `emission[zone][sensor]` is the chance of being seen; the rest go unseen. */
  | { kind: 'sensors'; counts: ArrayLike<number>; emission: number[][] };

export interface PathProblem {
  /** The prior mass in each zone at the first step. */
  prior: number[];
  /** One fewer than the steps. `leave` is a chance, and `arrive` a mass that appears at the later step. */
  moves: { matrix: number[][]; leave?: number[]; arrive?: number[] }[];
  /** Fixes the total mass. */
  population?: number;
  /** One a step. */
  evidence: Evidence[];
  /** Counts of moves, each with the loss |n − count| / scale. The zone one past the last is outside. */
  tables?: { scale: number; rows: { from: number; to: number; count: number }[] }[];
}

export interface Visit {
  readonly step: number;
  readonly zone: number;
  /** Which of the step's counts includes it: the zone's, a sensor's, or none. */
  readonly counter?: number;
}

export interface Path {
  /** Over consecutive steps. */
  readonly visits: readonly Visit[];
  readonly priorMass: number;
}

const MAX_PATHS = 200_000;

/** The ways in which someone in a zone can be counted, each with its chance. */
function sightings(evidence: Evidence, zone: number): { counter?: number; chance: number }[] {
  if (evidence.kind !== 'sensors') return [{ counter: zone, chance: 1 }];
  const row = evidence.emission[zone];
  const unseen = 1 - row.reduce((a, b) => a + b, 0);
  // A row that sums to 1 but for rounding leaves nobody unseen.
  return [...row.map((chance, counter) => ({ counter, chance })), { chance: unseen > 1e-14 ? unseen : 0 }];
}

/** Every path of positive prior mass. */
export function enumeratePaths({ prior, moves, evidence }: PathProblem): Path[] {
  const paths: Path[] = [];

  function enter(before: readonly Visit[], step: number, zone: number, massBefore: number): void {
    for (const { counter, chance } of sightings(evidence[step], zone)) {
      const mass = massBefore * chance;
      if (mass === 0) continue;
      const visits = [...before, { step, zone, counter }];
      const ends = step === moves.length ? 1 : (moves[step].leave?.[zone] ?? 0);
      if (ends > 0) paths.push({ visits, priorMass: mass * ends });
      if (paths.length > MAX_PATHS) throw new Error(`The chain has more than ${MAX_PATHS} paths.`);
      if (ends < 1)
        moves[step].matrix[zone].forEach((p, to) => enter(visits, step + 1, to, mass * (1 - ends) * p));
    }
  }

  [prior, ...moves.map(({ arrive = [] }) => arrive)].forEach((masses, step) =>
    masses.forEach((mass, zone) => enter([], step, zone, mass)),
  );
  return paths;
}
