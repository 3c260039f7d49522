/** Float32, by rows: row i has `values[k]` in the column `indices[k]`, for k from `starts[i]` up to `starts[i + 1]`. */
export interface Sparse {
  readonly rows: number;
  readonly columns: number;
  readonly starts: Int32Array;
  readonly indices: Int32Array;
  /** Never changed once the matrix is in use, as what is derived from it is cached. */
  readonly values: Float32Array;
}

/** From entries in any order, which keep that order within a row. Repeats are kept, and add up in a product. */
export function sparseOf(
  rows: number,
  columns: number,
  row: ArrayLike<number>,
  column: ArrayLike<number>,
  value?: ArrayLike<number>,
): Sparse {
  const starts = new Int32Array(rows + 1);
  for (let k = 0; k < row.length; k++) starts[row[k] + 1]++;
  for (let i = 0; i < rows; i++) starts[i + 1] += starts[i];
  const next = starts.slice(0, rows);
  const [indices, values] = [new Int32Array(row.length), new Float32Array(row.length)];
  for (let k = 0; k < row.length; k++) {
    const at = next[row[k]]++;
    indices[at] = column[k];
    values[at] = value ? value[k] : 1;
  }
  return { rows, columns, starts, indices, values };
}

/** The row of each entry. */
export function entryRows({ rows, starts, indices }: Sparse): Int32Array {
  const found = new Int32Array(indices.length);
  for (let i = 0; i < rows; i++) found.fill(i, starts[i], starts[i + 1]);
  return found;
}

export function transposed({ rows, columns, starts: from, indices: across, values: held }: Sparse): Sparse {
  const starts = new Int32Array(columns + 1);
  for (let k = 0; k < across.length; k++) starts[across[k] + 1]++;
  for (let j = 0; j < columns; j++) starts[j + 1] += starts[j];
  const next = starts.slice(0, columns);
  const [indices, values] = [new Int32Array(across.length), new Float32Array(across.length)];
  for (let i = 0; i < rows; i++) {
    for (let k = from[i], end = from[i + 1]; k < end; k++) {
      const at = next[across[k]]++;
      indices[at] = i;
      values[at] = held[k];
    }
  }
  return { rows: columns, columns: rows, starts, indices, values };
}

export function mapEntries(
  matrix: Sparse,
  change: (value: number, row: number, column: number) => number,
): Sparse {
  const { rows, starts, indices } = matrix;
  const values = new Float32Array(indices.length);
  for (let i = 0; i < rows; i++)
    for (let k = starts[i]; k < starts[i + 1]; k++) values[k] = change(matrix.values[k], i, indices[k]);
  return { ...matrix, values };
}

/** Times a matrix, it picks these rows; and its transpose adds rows up by these indices. */
export function selection(picked: ArrayLike<number>, columns: number): Sparse {
  const rows = picked.length;
  const starts = new Int32Array(rows + 1).map((_, i) => i);
  return { rows, columns, starts, indices: Int32Array.from(picked), values: new Float32Array(rows).fill(1) };
}

/** Each row scaled to a Euclidean length of 1. A row of zeros stays so. */
export function unitLengths(matrix: Sparse): Sparse {
  const squares = new Float64Array(matrix.rows);
  entryRows(matrix).forEach((row, k) => (squares[row] += matrix.values[k] ** 2));
  return mapEntries(matrix, (value, row) => value / (Math.sqrt(squares[row]) || 1));
}
