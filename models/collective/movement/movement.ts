import type { Pattern, Workspace } from '../../../compute/kernels.js';
import type { Matrix } from '../../../compute/matrices.js';
import { InputError } from '../../../records/errors.js';
import type { Assumptions } from '../../../records/estimates.js';
import { sum } from '../../sum.js';
import type { Tables } from '../tables.js';
import type { HistoryDigest } from './digest.js';
import { defaultScale, distanceTable, neighbourCount } from './distance.js';
import { createFeatures, type Features, type Span } from './features.js';
import { type Geometry, geometryOf } from './geometry.js';
import { type Doors, linkRows, matrixRows, noDoors, type ZoneIndex } from './given.js';
import { applyGravity, uniformRows } from './gravity.js';
import { gridMoves, gridOf } from './grid.js';
import { type KnownMoves, learnHistory } from './history.js';
import { periodsFor } from './periods.js';
import { type MoveMatrix, storageFor } from './storage.js';
import {
  ANYWHERE,
  emptyRows,
  leavingShares,
  type MoveTable,
  type Rows,
  rowsOf,
  tableOf,
  weightedMean,
} from './table.js';

const MAX_UNPLACED_ZONES = 1000;
/** From this many zones, a vector outgrows the nearer caches, and storing neighbours together pays for itself. */
const REORDER_ZONES = 20_000;

export interface MovementSpec
  extends Pick<Tables, 'zones'>, Partial<Pick<Tables, 'links' | 'matrix' | 'features' | 'wind'>> {
  /** Each zone's usual occupancy, all positive. */
  readonly levels: Float64Array;
  readonly moveShare: number;
  readonly distanceScale?: number;
  readonly stepLength: number;
  readonly history?: HistoryDigest;
  /** Whether weights will be given for the features of a move. */
  readonly weighted?: boolean;
  /** Whether the features alone are to say how people move. */
  readonly logLinear?: boolean;
}

/** The moves between different zones over one step, as a matrix with a zero diagonal. */
export interface Moves {
  readonly matrix: Matrix;
  /** The chance of staying, before any weights. */
  readonly staying: Float64Array;
  /** Makes these the moves of that step, each multiplied by exp(weights·features). */
  setTime(span: Span, weights: Float64Array): void;
}

/** The prior on how an individual moves. */
export interface Movement {
  readonly assumptions: Pick<Assumptions, 'movement' | 'historyRows' | 'moveShare' | 'distanceScale'>;
  readonly doors: Doors;
  readonly geometry?: Geometry;
  /** The moves that are listed one by one, if any are. */
  readonly pattern?: Pattern;
  readonly features?: Features;
  readonly warnings: readonly string[];
  /** One for each step that is in use at a time. They share a matrix if movement does not change. */
  createMoves(): Moves;
}

interface Base extends Pick<Assumptions, 'movement' | 'distanceScale'>, Pick<Movement, 'doors'> {
  readonly table: MoveTable;
}

function constant(workspace: Workspace, matrix: Matrix, zones: number): () => Moves {
  const moving = workspace.vector(zones);
  matrix.multiply(workspace.vector(zones).fill(1), moving);
  const moves = { matrix, staying: moving.map((share) => 1 - share), setTime: () => undefined };
  return () => moves;
}

function changing(
  workspace: Workspace,
  spec: MovementSpec,
  table: MoveTable,
  create: () => MoveMatrix,
  known?: KnownMoves,
  features?: Features,
): () => Moves {
  const periods = periodsFor(spec.stepLength);
  const [rates, factors] = [workspace.vector(table.rates.length), workspace.vector(table.rates.length)];
  const stays = (): Float64Array => leavingShares({ ...table, rates }).map((share) => 1 - share);
  rates.set(table.rates);
  const usual = stays();
  return () => {
    const { matrix, load } = create();
    const staying = new Float64Array(spec.zones.length);
    const setTime = (span: Span, weights: Float64Array): void => {
      if (known) known.fillRates(periods.of(span), rates);
      else rates.set(table.rates);
      staying.set(known ? stays() : usual);
      if (features && weights.length > 0) {
        factors.fill(0);
        features.at(span).forEach((values, k) => workspace.addScaled(factors, weights[k], values, factors));
        if (workspace.largest(factors) > 100) factors.set(factors.map((power) => Math.min(power, 100)));
        workspace.exp(factors, factors);
        workspace.multiply(rates, factors, rates);
      }
      load(rates);
    };
    return { matrix, staying, setTime };
  };
}

/** Each move that the features describe is as likely as staying, until their weights say otherwise. */
function describedRows({ features = [] }: MovementSpec, index: ZoneIndex): Rows {
  const rows = emptyRows(index.size);
  for (const { from, to } of features) {
    const [i, j] = [index.get(from), index.get(to)];
    if (i !== undefined && j !== undefined) rows[i].set(j, 0);
  }
  rows.forEach((row, i) => {
    for (const to of row.keys()) row.set(to, (to === i ? ANYWHERE : 1) / row.size);
  });
  return rows;
}

/** Uses the most telling of what is given: a matrix, allowed moves, positions, or nothing. */
function baseOf(spec: MovementSpec, index: ZoneIndex, map?: { geometry: Geometry; scale: number }): Base {
  const { zones, moveShare, matrix, links, logLinear } = spec;
  const levels = logLinear ? spec.levels.map(() => 1) : spec.levels;
  const doors = noDoors(zones.length);
  if (matrix?.length) {
    const { rows, doors } = matrixRows(matrix, index);
    return { movement: 'matrix', doors, table: tableOf(rows) };
  }
  if (links?.length) {
    const { rows, doors } = linkRows(links, index, map);
    return {
      movement: 'links',
      distanceScale: map?.scale,
      doors,
      table: applyGravity(tableOf(rows), levels, moveShare),
    };
  }
  if (logLinear && spec.features?.length)
    return { movement: 'log-linear', doors, table: tableOf(describedRows(spec, index)) };
  if (map) {
    const weights = distanceTable(map.geometry, map.scale, neighbourCount(map.geometry, map.scale));
    return {
      movement: 'distance',
      distanceScale: map.scale,
      doors,
      table: applyGravity(weights, levels, moveShare),
    };
  }
  if (zones.length > MAX_UNPLACED_ZONES) {
    throw new InputError(
      `${zones.length} zones without positions or links would have a flow between every pair; the limit is ${MAX_UNPLACED_ZONES}. Give the zones' positions, or the allowed moves`,
    );
  }
  const rows = uniformRows(levels, moveShare);
  return {
    movement: 'uniform',
    doors,
    table: tableOf(spec.features?.length ? listEveryMove(rows, levels) : rows),
  };
}

/** Features need an entry of their own for each move. */
function listEveryMove(rows: Rows, levels: Float64Array): Rows {
  const total = sum(levels);
  rows.forEach((row, i) => {
    const share = row.get(i) ?? 0;
    levels.forEach((level, j) => row.set(j, share * (i === j ? ANYWHERE : level / (total - levels[i]))));
  });
  return rows;
}

/** A base model from what is known of the zones, refined by any history and open to weights on any features. */
export function createMovement(workspace: Workspace, spec: MovementSpec): Movement {
  const { zones, levels, moveShare, history, matrix = [], links = [], wind = [], features: own = [] } = spec;
  const index = new Map(zones.map(({ zone }, i) => [zone, i]));
  const geometry = geometryOf(zones);
  const map = geometry && { geometry, scale: spec.distanceScale ?? defaultScale(geometry) };

  const plain =
    !history && zones.length >= 400 && [matrix, links, wind, own].every((rows) => rows.length === 0);
  const grid = map && plain ? gridOf(map.geometry) : undefined;
  if (map && grid && neighbourCount(map.geometry, map.scale) > grid.across.length + grid.down.length + 40) {
    return {
      assumptions: { movement: 'distance', distanceScale: map.scale, historyRows: 0, moveShare },
      doors: noDoors(zones.length),
      geometry,
      warnings: [],
      createMoves: constant(
        workspace,
        gridMoves(workspace, grid, map.scale, levels, moveShare),
        zones.length,
      ),
    };
  }

  const { table: base, doors, ...named } = baseOf(spec, index, map);
  const known =
    history && learnHistory(history, rowsOf(base), { index, levels, fixed: named.movement === 'links' });
  const table = known?.table ?? base;
  const fromMap = named.distanceScale !== undefined && !history;
  const features = spec.weighted
    ? createFeatures(workspace, table, { index, geometry, fromMap, wind, features: own })
    : undefined;
  const order = zones.length >= REORDER_ZONES ? geometry?.order : undefined;
  const create = storageFor(workspace, table.pattern, levels, order);
  const fixed = known || features ? undefined : create();
  fixed?.load(table.rates);
  return {
    assumptions: {
      ...named,
      historyRows: history?.rows ?? 0,
      moveShare: weightedMean(leavingShares(table), levels),
    },
    doors,
    geometry,
    pattern: table.pattern,
    features,
    warnings: known?.warnings ?? [],
    createMoves: fixed
      ? constant(workspace, fixed.matrix, zones.length)
      : changing(workspace, spec, table, create, known, features),
  };
}
