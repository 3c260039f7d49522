import type { Workspace } from '../../../compute/kernels.js';
import type { Matrix } from '../../../compute/matrices.js';
import type { LocalTime, Step } from '../../../records/counts.js';
import { InputError } from '../../../records/errors.js';
import type { Assumptions } from '../../../records/estimates.js';
import type { Zone } from '../../../records/zones.js';
import type { FilterTables } from '../options.js';
import { defaultScale, distanceRows, neighbourCount } from './distance.js';
import { geometryOf } from './geometry.js';
import { type Doors, linkRows, matrixRows, noDoors } from './given.js';
import { applyGravity, uniformRows } from './gravity.js';
import { gridMoves, gridOf } from './grid.js';
import { learnHistory } from './history.js';
import { periodsFor } from './periods.js';
import { storageFor } from './storage.js';
import { leavingShares, type Rows, tableOf, weightedMean } from './table.js';

const MAX_UNPLACED_ZONES = 1000;

export interface MovementSpec extends Pick<FilterTables, 'links' | 'matrix' | 'history'> {
  readonly zones: readonly Zone[];
  /** Each zone's usual occupancy, all positive. */
  readonly levels: Float64Array;
  readonly moveShare: number;
  readonly distanceScale?: number;
  /** Any step of the counts, for its length and its clock. */
  readonly step: Step;
}

/** The moves between different zones over one step, as a matrix with a zero diagonal. */
export interface Moves {
  readonly matrix: Matrix;
  /** Makes the matrix that of the step that starts then. */
  setTime(moment: LocalTime): void;
}

/** The prior on how an individual moves. */
export interface Movement {
  readonly assumptions: Pick<Assumptions, 'movement' | 'historyRows' | 'moveShare' | 'distanceScale'>;
  readonly doors: Doors;
  readonly warnings: readonly string[];
  /** One for each step that is in use at a time. They share a matrix if movement does not depend on time. */
  createMoves(): Moves;
}

function constant(matrix: Matrix): () => Moves {
  return () => ({ matrix, setTime: () => undefined });
}

type Description = Pick<Movement, 'doors'> & Pick<Assumptions, 'movement' | 'distanceScale'>;

function fromRows(workspace: Workspace, spec: MovementSpec, rows: Rows, description: Description): Movement {
  const { zones, levels, history, step } = spec;
  const { doors, ...named } = description;
  const periods = periodsFor(step.end - step.time);
  const index = new Map(zones.map(({ zone }, i) => [zone, i]));
  const known = history?.length
    ? learnHistory(history, rows, { index, levels, periods, step, fixed: named.movement === 'links' })
    : undefined;
  const table = known?.table ?? tableOf(rows);
  const create = storageFor(workspace, table.pattern, levels);
  const movement = {
    assumptions: {
      ...named,
      historyRows: known?.used ?? 0,
      moveShare: weightedMean(leavingShares(table), levels),
    },
    doors,
    warnings: known?.warnings ?? [],
  };
  if (!known) {
    const { matrix, load } = create();
    load(table.rates);
    return { ...movement, createMoves: constant(matrix) };
  }
  const rates = new Float64Array(table.rates.length);
  const createMoves = (): Moves => {
    const { matrix, load } = create();
    const setTime = (moment: LocalTime): void => {
      known.fillRates(periods.of(moment), rates);
      load(rates);
    };
    return { matrix, setTime };
  };
  return { ...movement, createMoves };
}

/** Uses the most telling of what is given: a matrix, allowed moves, positions, or nothing. History refines any. */
export function createMovement(workspace: Workspace, spec: MovementSpec): Movement {
  const { zones, levels, moveShare, matrix, links } = spec;
  const index = new Map(zones.map(({ zone }, i) => [zone, i]));
  if (matrix?.length) {
    const { rows, doors } = matrixRows(matrix, index);
    return fromRows(workspace, spec, rows, { movement: 'matrix', doors });
  }

  const geometry = geometryOf(zones);
  const map = geometry && { geometry, scale: spec.distanceScale ?? defaultScale(geometry) };
  if (links?.length) {
    const { rows, doors } = linkRows(links, index, map);
    const description: Description = { movement: 'links', distanceScale: map?.scale, doors };
    return fromRows(workspace, spec, applyGravity(rows, levels, moveShare), description);
  }

  const doors = noDoors(zones.length);
  if (!map && zones.length > MAX_UNPLACED_ZONES) {
    throw new InputError(
      `${zones.length} zones without positions or links would have a flow between every pair; the limit is ${MAX_UNPLACED_ZONES}. Give the zones' positions, or the allowed moves`,
    );
  }
  if (!map) return fromRows(workspace, spec, uniformRows(levels, moveShare), { movement: 'uniform', doors });

  const named = { movement: 'distance', distanceScale: map.scale } as const;
  const neighbours = neighbourCount(map.geometry, map.scale);
  const grid = spec.history?.length ? undefined : gridOf(map.geometry);
  if (grid && zones.length >= 400 && neighbours > grid.across.length + grid.down.length + 40) {
    const createMoves = constant(gridMoves(workspace, grid, map.scale, levels, moveShare));
    return { assumptions: { ...named, historyRows: 0, moveShare }, doors, warnings: [], createMoves };
  }
  const rows = applyGravity(distanceRows(map.geometry, map.scale, neighbours), levels, moveShare);
  return fromRows(workspace, spec, rows, { ...named, doors });
}
