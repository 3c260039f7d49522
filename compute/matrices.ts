import { portable } from './device/workspace.js';
import { type Dense, denseMatrix, type Pattern, type Vector, type Workspace } from './kernels.js';

/**
 * A square matrix, known by what it does. How it is stored decides the cost and nothing else.
 * All but `row` call kernels alone, so they may be used within `run`.
 */
export interface Matrix {
  /** out = M·x */
  multiply(x: Vector, out: Vector): void;
  /** out = Mᵀ·x */
  multiplyTransposed(x: Vector, out: Vector): void;
  /**
   * Writes a row's entries and returns how many there are. Unless `whole` is set, entries that only a
   * rank-one term makes are left out, so that a sparse row costs what it stores.
   */
  row(i: number, whole: boolean, columns: Int32Array, values: Float64Array): number;
  /** Writes the diagonal, or as much of it as is cheap to find. It only steers solvers, and changes no answer. */
  diagonal?(out: Vector): void;
}

/** The matrix left·rightᵀ. */
export interface RankOne {
  readonly left: Vector;
  readonly right: Vector;
}

/** Costs size² a product, and is the fastest where more than about a quarter of the entries matter. */
export function denseOf(memory: Workspace, matrix: Dense): Matrix {
  const [workspace, size] = [portable(memory), matrix.columns];
  const places = workspace.indices(Array.from({ length: size }, (_, i) => i * size + i));
  return {
    multiply: (x, out) => workspace.dense(matrix, x, out),
    multiplyTransposed: (x, out) => workspace.denseTransposed(matrix, x, out),
    diagonal: (out) => workspace.gather(matrix.values, places, out),
    row(i, _whole, columns, values) {
      for (let j = 0; j < size; j++) {
        columns[j] = j;
        values[j] = matrix.values[i * size + j];
      }
      return size;
    },
  };
}

/** Costs its stored entries a product. The rank-one term keeps every entry positive for two passes over x. */
export function sparsePlusRankOne(
  memory: Workspace,
  pattern: Pattern,
  stored: Vector,
  { left, right }: RankOne,
): Matrix {
  const workspace = portable(memory);
  const overlap = workspace.vector(1);
  return {
    multiply(x, out) {
      workspace.sparse(pattern, stored, x, out);
      workspace.dot(right, x, overlap);
      workspace.addScaled(out, overlap, left, out);
    },
    multiplyTransposed(x, out) {
      workspace.sparseTransposed(pattern, stored, x, out);
      workspace.dot(left, x, overlap);
      workspace.addScaled(out, overlap, right, out);
    },
    row(i, whole, columns, values) {
      const [first, end] = [pattern.starts[i], pattern.starts[i + 1]];
      const length = whole ? right.length : end - first;
      for (let k = 0; k < length; k++) {
        columns[k] = whole ? k : pattern.columns[first + k];
        values[k] = left[i] * right[columns[k]];
      }
      for (let k = first; k < end; k++) values[whole ? pattern.columns[k] : k - first] += stored[k];
      return length;
    },
  };
}

/** diag(diagonal) + diag(weights.left)·(vertical ⊗ horizontal)·diag(weights.right) + a rank-one term. */
export interface Separable {
  /** Symmetric, height × height. Cells are numbered row by row. */
  readonly vertical: Dense;
  /** Symmetric, width × width. */
  readonly horizontal: Dense;
  readonly weights: RankOne;
  readonly diagonal: Vector;
  readonly rankOne: RankOne;
}

/** Costs size·(width + height) a product, however far the kernel reaches. */
export function separableGrid(memory: Workspace, parts: Separable): Matrix {
  const workspace = portable(memory);
  const overlap = workspace.vector(1);
  const { vertical, horizontal, weights, diagonal, rankOne } = parts;
  const [height, width] = [vertical.rows, horizontal.rows];
  const [image, blurred] = [denseMatrix(workspace, height, width), denseMatrix(workspace, height, width)];

  function apply(x: Vector, out: Vector, near: keyof RankOne, far: keyof RankOne): void {
    workspace.multiply(x, weights[near], image.values);
    workspace.fill(blurred.values, 0);
    workspace.addProduct(vertical, image, blurred, 1);
    workspace.fill(image.values, 0);
    workspace.addProduct(blurred, horizontal, image, 1);
    workspace.multiply(image.values, weights[far], out);
    workspace.multiplyAdd(diagonal, x, out, out);
    workspace.dot(rankOne[near], x, overlap);
    workspace.addScaled(out, overlap, rankOne[far], out);
  }

  return {
    multiply: (x, out) => apply(x, out, 'right', 'left'),
    multiplyTransposed: (x, out) => apply(x, out, 'left', 'right'),
    row(i, _whole, columns, values) {
      const [up, across] = [Math.floor(i / width) * height, (i % width) * width];
      for (let y = 0, j = 0; y < height; y++) {
        for (let x = 0; x < width; x++, j++) {
          const kernel = vertical.values[up + y] * horizontal.values[across + x];
          columns[j] = j;
          values[j] = weights.left[i] * kernel * weights.right[j] + rankOne.left[i] * rankOne.right[j];
        }
      }
      values[i] += diagonal[i];
      return diagonal.length;
    },
  };
}

/** diag(diagonal) + diag(weights.left)·M·diag(weights.right). The rows of M must list their diagonal entry. */
export function reweighted(memory: Workspace, matrix: Matrix, weights: RankOne, diagonal: Vector): Matrix {
  const workspace = portable(memory);
  const weighted = workspace.vector(diagonal.length);
  return {
    diagonal: (out) => workspace.copy(diagonal, out),
    multiply(x, out) {
      workspace.multiply(x, weights.right, weighted);
      matrix.multiply(weighted, out);
      workspace.multiply(out, weights.left, out);
      workspace.multiplyAdd(diagonal, x, out, out);
    },
    multiplyTransposed(x, out) {
      workspace.multiply(x, weights.left, weighted);
      matrix.multiplyTransposed(weighted, out);
      workspace.multiply(out, weights.right, out);
      workspace.multiplyAdd(diagonal, x, out, out);
    },
    row(i, whole, columns, values) {
      const length = matrix.row(i, whole, columns, values);
      for (let k = 0; k < length; k++) {
        values[k] =
          weights.left[i] * values[k] * weights.right[columns[k]] + (columns[k] === i ? diagonal[i] : 0);
      }
      return length;
    },
  };
}
