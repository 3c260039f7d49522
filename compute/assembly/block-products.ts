// Products and inverses of a stack's blocks. A block's side is a multiple of 4, so tiles leave no edges.
import { tile } from './gemm';
import { both, mad } from './lanes';

const TRANSPOSED = 1;
const SYMMETRIC = 2;

/** `to` may be `from`. */
function transposeTile(from: usize, to: usize, row: usize): void {
  const a0 = v128.load(from);
  const a1 = v128.load(from, 16);
  const b0 = v128.load(from + row);
  const b1 = v128.load(from + row, 16);
  const c0 = v128.load(from + 2 * row);
  const c1 = v128.load(from + 2 * row, 16);
  const d0 = v128.load(from + 3 * row);
  const d1 = v128.load(from + 3 * row, 16);
  v128.store(to, v128.shuffle<f64>(a0, b0, 0, 2));
  v128.store(to, v128.shuffle<f64>(c0, d0, 0, 2), 16);
  v128.store(to + row, v128.shuffle<f64>(a0, b0, 1, 3));
  v128.store(to + row, v128.shuffle<f64>(c0, d0, 1, 3), 16);
  v128.store(to + 2 * row, v128.shuffle<f64>(a1, b1, 0, 2));
  v128.store(to + 2 * row, v128.shuffle<f64>(c1, d1, 0, 2), 16);
  v128.store(to + 3 * row, v128.shuffle<f64>(a1, b1, 1, 3));
  v128.store(to + 3 * row, v128.shuffle<f64>(c1, d1, 1, 3), 16);
}

/** Copies a block's lower triangle over its upper one. */
function mirror(block: usize, size: usize): void {
  const row = size << 3;
  for (let i: usize = 0; i < size; i += 4) {
    for (let j: usize = 0; j < i; j += 4)
      transposeTile(block + i * row + (j << 3), block + j * row + (i << 3), row);
    for (let k = i + 1; k < i + 4; k++)
      for (let j = i; j < k; j++)
        store<f64>(block + j * row + (k << 3), load<f64>(block + k * row + (j << 3)));
  }
}

export function blockProduct(
  count: i32,
  size: usize,
  used: i32,
  a: usize,
  transposeA: bool,
  b: usize,
  out: usize,
  form: i32,
  add: bool,
): void {
  const row = size << 3;
  const bytes = size * row;
  const down: usize = transposeA ? 8 : row;
  const across: usize = transposeA ? row : 8;
  for (let block = 0; block < count; block++, a += bytes, b += bytes, out += bytes) {
    for (let i: usize = 0; i < size; i += 4) {
      const end = form == SYMMETRIC ? i + 4 : size;
      for (let j: usize = 0; j < end; j += 4) {
        const to = form == TRANSPOSED ? out + j * row + (i << 3) : out + i * row + (j << 3);
        inline.always(tile(a + i * down, down, across, b + (j << 3), row, to, row, used, 1, add));
        if (form == TRANSPOSED) transposeTile(to, to, row);
      }
    }
    if (form == SYMMETRIC) mirror(out, size);
  }
}

/** Forward substitution through the 4 × 4 factor at `pivots`, for bytes `first` to `end` of four rows. */
function substitute(pivots: usize, rows: usize, row: usize, first: usize, end: usize): void {
  const p = both(1 / load<f64>(pivots));
  const q = both(1 / load<f64>(pivots + row, 8));
  const r = both(1 / load<f64>(pivots + 2 * row, 16));
  const s = both(1 / load<f64>(pivots + 3 * row, 24));
  const pq = both(-load<f64>(pivots, 8));
  const pr = both(-load<f64>(pivots, 16));
  const ps = both(-load<f64>(pivots, 24));
  const qr = both(-load<f64>(pivots + row, 16));
  const qs = both(-load<f64>(pivots + row, 24));
  const rs = both(-load<f64>(pivots + 2 * row, 24));
  for (let at = rows + first; at < rows + end; at += 16) {
    const w = f64x2.mul(v128.load(at), p);
    const x = f64x2.mul(mad(pq, w, v128.load(at + row)), q);
    const y = f64x2.mul(mad(qr, x, mad(pr, w, v128.load(at + 2 * row))), r);
    const z = f64x2.mul(mad(rs, y, mad(qs, x, mad(ps, w, v128.load(at + 3 * row)))), s);
    v128.store(at, w);
    v128.store(at + row, x);
    v128.store(at + 2 * row, y);
    v128.store(at + 3 * row, z);
  }
}

/** Replaces a tile's upper triangle by U, with Uᵀ·U = the tile. No squared pivot is under its entry in `floors`. */
function factorTile(at: usize, row: usize, floors: usize): void {
  for (let k: usize = 0; k < 4; k++) {
    const own = at + k * row;
    const pivot = sqrt(max(load<f64>(own + (k << 3)), load<f64>(floors + (k << 3))));
    store<f64>(own + (k << 3), pivot);
    for (let j = k + 1; j < 4; j++) store<f64>(own + (j << 3), load<f64>(own + (j << 3)) / pivot);
    for (let i = k + 1; i < 4; i++) {
      for (let j = i; j < 4; j++) {
        const to = at + i * row + (j << 3);
        store<f64>(to, load<f64>(to) - load<f64>(own + (i << 3)) * load<f64>(own + (j << 3)));
      }
    }
  }
}

/** Cholesky's U and V = U⁻ᵀ grow together, four rows at a time, and the inverse is Vᵀ·V. */
export function blockInvert(
  count: i32,
  size: usize,
  members: usize,
  scratch: usize,
  a: usize,
  diagonal: usize,
  out: usize,
  smallestPivot: f64,
): void {
  const row = size << 3;
  const bytes = size * row;
  const floors = scratch + bytes;
  for (let block = 0; block < count; block++, a += bytes, out += bytes, members += size << 2) {
    for (let at: usize = 0; at < bytes; at += 16) {
      v128.store(out + at, v128.load(a + at));
      v128.store(scratch + at, both(0));
    }
    for (let i: usize = 0; i < size; i++) {
      const member = load<i32>(members + (i << 2));
      const at = i * (row + 8);
      const entry = member < 0 ? 1 : load<f64>(out + at) + load<f64>(diagonal + ((<usize>member) << 3));
      store<f64>(out + at, entry);
      store<f64>(floors + (i << 3), smallestPivot * entry);
      store<f64>(scratch + at, 1);
    }
    for (let i: usize = 0; i < size; i += 4) {
      const above = out + (i << 3);
      const u = out + i * row;
      const v = scratch + i * row;
      for (let j = i; j < size && i > 0; j += 4)
        tile(above, 8, row, out + (j << 3), row, u + (j << 3), row, <i32>i, -1, true);
      for (let j: usize = 0; j < i; j += 4)
        tile(
          above + j * row,
          8,
          row,
          scratch + j * (row + 8),
          row,
          v + (j << 3),
          row,
          <i32>(i - j),
          -1,
          true,
        );
      factorTile(u + (i << 3), row, floors + (i << 3));
      substitute(u + (i << 3), u, row, (i + 4) << 3, row);
      substitute(u + (i << 3), v, row, 0, (i + 4) << 3);
    }
    for (let i: usize = 0; i < size; i += 4) {
      const v = scratch + i * row;
      for (let j: usize = 0; j <= i; j += 4)
        tile(
          v + (i << 3),
          8,
          row,
          v + (j << 3),
          row,
          out + i * row + (j << 3),
          row,
          <i32>(size - i),
          1,
          false,
        );
    }
    mirror(out, size);
  }
}
