import type { Vector } from '../kernels.js';
import { Draft } from './draft.js';
import { type Formula, SAME } from './formula.js';
import { lengthOfMap } from './loop.js';
import { Mirror } from './mirror.js';
import { MAX_INDEX, type Program, type Ref, toDevice } from './program.js';

/** A vector, or a result that is not yet in any. */
export type Operand = Vector | Ref;

/** Term k adds values[entry[k]]·x[from[k]] to out[to[k]]. Without `entry`, each takes values[0]. */
export interface Terms {
  readonly to: ArrayLike<number>;
  readonly from: ArrayLike<number>;
  readonly entry?: ArrayLike<number>;
}

/** The most tables of indices that stay on the device, unless one run uses more. Those longest unused go first. */
export const MAX_TABLES = 256;

interface Table {
  readonly copies: readonly Int32Array[];
  readonly refs: readonly Ref[];
  /** Whether this run has used it, and so has compared the copies with the indices. */
  checked: boolean;
}

/** The few things that a device does. Each device kernel is a line or two of these. */
export class Recorder {
  readonly mirror: Mirror;
  /** The values that the device keeps for us. */
  readonly held = new Set<number>();
  /** In the order of their last use. */
  private readonly tables = new Map<string, Table>();
  private draft = new Draft();

  constructor(strict: boolean) {
    this.mirror = new Mirror((values) => this.draft.upload(values), strict);
  }

  /** As the workspace's `map`. A result that is undefined is dropped. */
  map(
    formula: Formula,
    inputs: readonly (Operand | number)[],
    results: readonly (Vector | undefined)[],
  ): void {
    const length = lengthOfMap(
      formula,
      inputs,
      results.map((result) => result ?? new Float64Array(1)),
    );
    const lengths = formula.results.map(({ kind }) => (kind === 'out' ? length : 1));
    const refs =
      length === 0
        ? formula.results.map(({ kind }) => this.ref(kind === 'max' ? -Infinity : 0))
        : this.draft.add(
            { kind: 'map', formula, length },
            inputs.map((input) => this.ref(input)),
            lengths,
          );
    results.forEach((result, k) => result && this.copy(refs[k], result));
  }

  /** The result of a formula that has just one `out`, for use in another call. */
  value(formula: Formula, ...inputs: (Operand | number)[]): Ref {
    const refs = inputs.map((input) => this.ref(input));
    const length = Math.max(...refs.map((ref) => ref.length));
    return this.draft.add({ kind: 'map', formula, length }, refs, [length])[0];
  }

  /** Costs nothing: `out` comes to stand for the same values. */
  copy(from: Operand, out: Vector): void {
    if (out.length > 0) this.mirror.write(out, 'id' in from ? [from] : this.mirror.read(from));
  }

  /** `length` copies of a number, or of a scalar. */
  filled(value: Operand | number, length: number): Ref {
    const ref = this.ref(value);
    return length <= 1 ? ref : this.draft.add({ kind: 'map', formula: SAME, length }, [ref], [length])[0];
  }

  /** A·B, or Aᵀ·B, of `rows` × `columns`, for each of `blocks` pairs. Operands may be longer than they need be. */
  product(
    a: Operand,
    b: Operand,
    [rows, inner, columns, blocks = 1]: readonly number[],
    transposed = false,
  ): Ref {
    const length = blocks * rows * columns;
    if (inner * length === 0) return this.filled(0, length);
    const inputs = [this.ref(a, blocks * rows * inner), this.ref(b, blocks * inner * columns)];
    return this.draft.add({ kind: 'product', rows, inner, columns, blocks, transposed }, inputs, [length])[0];
  }

  /** A sparse product with `length` entries. `terms` is called again only when the `indices` that it reads change. */
  sparse(
    name: string,
    indices: readonly Int32Array[],
    terms: () => Terms,
    [values, x]: readonly [Operand | number, Operand],
    length: number,
  ): Ref {
    for (const array of indices) this.mirror.mustOwn(array);
    const sizes = [length, x.length, typeof values === 'number' ? 1 : values.length];
    const key = [name, ...sizes, ...indices.flatMap((array) => [array.byteOffset, array.length])].join();
    let table = this.tables.get(key);
    const isCurrent = ({ copies }: Table): boolean =>
      copies.every((copy, k) => copy.every((index, i) => index === indices[k][i]));
    if (!table || !(table.checked || isCurrent(table))) {
      const refs = byRow(terms(), sizes).map((column) => this.draft.upload(column));
      table = { copies: indices.map((array) => array.slice()), refs, checked: true };
    }
    this.tables.delete(key);
    this.tables.set(key, table);
    table.checked = true;
    if (table.refs.length === 0) return this.filled(0, length);
    return this.draft.add({ kind: 'sparse' }, [...table.refs, this.ref(values), this.ref(x)], [length])[0];
  }

  /** A with L in its lower triangle, and L⁻¹. */
  cholesky(a: Operand, size: number, blocks = 1): Ref[] {
    const length = blocks * size ** 2;
    return this.draft.add({ kind: 'cholesky', size, blocks }, [this.ref(a, length)], [length, length]);
  }

  /** Ends the recording. Returns its program, and the function that takes the program's answer. */
  finish(wanted: readonly Vector[]): [Program, (values: Float32Array) => void] {
    const [reads, receive] = this.mirror.want(wanted);
    const live = this.mirror.seal();
    for (const [key, table] of this.tables) {
      if (!table.checked && this.tables.size > MAX_TABLES) {
        this.tables.delete(key);
        continue;
      }
      table.checked = false;
      for (const { id } of table.refs) live.add(id);
    }
    const program = this.draft.finish(reads, live, this.held);
    this.draft = new Draft();
    return [program, receive];
  }

  private ref(operand: Operand | number, length?: number): Ref {
    if (typeof operand === 'number') return this.draft.number(toDevice(operand));
    length ??= operand.length;
    if (operand.length < length)
      throw new RangeError(`A kernel needs ${length} entries, not ${operand.length}.`);
    if ('id' in operand) return { ...operand, length };
    const parts = this.mirror.read(length === operand.length ? operand : operand.subarray(0, length));
    return parts.length === 1 ? parts[0] : this.draft.add({ kind: 'join' }, parts, [length])[0];
  }
}

/** The first four inputs of a sparse task, or none if there are no terms. */
function byRow({ to, from, entry }: Terms, [rows, columns, entries]: readonly number[]): Float32Array[] {
  if (Math.max(to.length, rows, columns, entries) > MAX_INDEX)
    throw new RangeError(`On a device, a sparse matrix has at most ${MAX_INDEX} entries.`);
  const starts = new Float32Array(rows + 1);
  for (let k = 0; k < to.length; k++) {
    if (!(to[k] >= 0 && to[k] < rows && from[k] >= 0 && from[k] < columns && (entry?.[k] ?? 0) < entries))
      throw new RangeError(`Index ${k} points outside its vector.`);
    starts[to[k] + 1]++;
  }
  for (let i = 0; i < rows; i++) starts[i + 1] += starts[i];
  const [next, sorted] = [starts.slice(), [0, 1, 2].map(() => new Float32Array(to.length))];
  for (let k = 0; k < to.length; k++) {
    const at = next[to[k]]++;
    [sorted[0][at], sorted[1][at], sorted[2][at]] = [to[k], from[k], entry?.[k] ?? 0];
  }
  return to.length === 0 ? [] : [starts, ...sorted];
}
