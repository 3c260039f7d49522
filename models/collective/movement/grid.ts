import { type Dense, denseMatrix, type Workspace } from '../../../compute/kernels.js';
import { type Matrix, separableGrid } from '../../../compute/matrices.js';
import { sum } from '../../sum.js';
import type { Geometry } from './geometry.js';
import { balance } from './gravity.js';
import { ANYWHERE } from './table.js';

/** The positions of a full grid's lines: `across` changes from one zone to the next, `down` once a line. */
export interface Grid {
  readonly across: Float64Array;
  readonly down: Float64Array;
}

/** Finds out whether the zones are a full grid, listed line by line. */
export function gridOf({ x, y }: Geometry): Grid | undefined {
  const [fast, slow] = y[0] === y[1] ? [x, y] : [y, x];
  const width = slow.findIndex((value) => value !== slow[0]);
  if (width < 2 || slow.length % width !== 0) return undefined;
  const grid = { across: fast.slice(0, width), down: slow.filter((_, i) => i % width === 0) };
  const regular = fast.every(
    (value, i) => value === grid.across[i % width] && slow[i] === grid.down[Math.floor(i / width)],
  );
  return regular ? grid : undefined;
}

/**
 * Moves on a grid, for a reach too wide to list. exp(−distance / scale) does not factor by axis, so this is
 * the bell curve with the same mean distance, which does.
 */
export function gridMoves(
  workspace: Workspace,
  grid: Grid,
  scale: number,
  levels: Float64Array,
  share: number,
): Matrix {
  const variance = (8 / Math.PI) * scale ** 2;
  const bell = (lines: Float64Array): Dense =>
    denseMatrix(
      workspace,
      lines.length,
      lines.length,
      [...lines].flatMap((a) =>
        [...lines].map((b) => Math.exp(-Math.min((a - b) ** 2 / (2 * variance), 100))),
      ),
    );
  const [left, right, diagonal, anywhere, pull] = [1, 1, -1, 0, 0].map((value) =>
    workspace.vector(levels.length).fill(value),
  );
  const total = sum(levels);
  const sizes = workspace.vector(levels.map((level) => level / total));
  const matrix = separableGrid(workspace, {
    vertical: bell(grid.down),
    horizontal: bell(grid.across),
    weights: { left, right },
    diagonal,
    rankOne: { left: anywhere, right: sizes },
  });

  const trial = workspace.vector(levels.length);
  const { masses, factors } = balance(levels, share, (a) => {
    trial.set(a);
    matrix.multiply(trial, pull);
    return pull.slice();
  });
  left.set(factors);
  right.set(masses);
  anywhere.fill(ANYWHERE * share);
  diagonal.set(masses.map((mass, i) => -factors[i] * mass - anywhere[i] * sizes[i]));
  return matrix;
}
