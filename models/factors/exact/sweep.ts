import { logAdd, type Table } from './scaled.js';

/** A clique is never stored. It is visited in blocks of about this many joint states of its first variables. */
export const BLOCK = 128;
const SHORTEST_BLOCK = 24;

/** How the inputs are written, and how the outputs are. */
export type Arithmetic = 'plain' | 'logs' | 'logsToPlain';

/** Adds to each output the product of the inputs, summed over the clique's variables that the output lacks. */
export type Sweep = (
  variables: readonly number[],
  inputs: readonly Table[],
  outputs: readonly Table[],
  arithmetic: Arithmetic,
) => void;

/** A table, with where it keeps each state of a block. */
interface Mapped {
  readonly table: Table;
  readonly map: Int32Array;
}

/** A variable outside the block, with the tables that its loop handles. */
interface Loop {
  readonly variable: number;
  readonly reads: Mapped[];
  readonly writes: Mapped[];
}

function multiply(
  to: Float64Array,
  from: Float64Array,
  { table, map }: Mapped,
  base: number,
  length: number,
): void {
  const { values } = table;
  if (table.logs) for (let i = 0; i < length; i++) to[i] = from[i] + values[(base + map[i]) | 0];
  else for (let i = 0; i < length; i++) to[i] = from[i] * values[(base + map[i]) | 0];
}

function scatter(from: Float64Array, { table, map }: Mapped, base: number, length: number): void {
  const { values } = table;
  if (table.logs)
    for (let i = 0; i < length; i++) values[base + map[i]] = logAdd(values[base + map[i]], from[i]);
  else for (let i = 0; i < length; i++) values[(base + map[i]) | 0] += from[i];
}

function add(to: Float64Array, from: Float64Array, length: number, logs: boolean): void {
  if (logs) for (let i = 0; i < length; i++) to[i] = logAdd(to[i], from[i]);
  else for (let i = 0; i < length; i++) to[i] += from[i];
}

function exponentiate(to: Float64Array, from: Float64Array, length: number): Float64Array {
  // Below this, a joint state's chance cannot show in any sum, and would be a slow subnormal number.
  for (let i = 0; i < length; i++) to[i] = from[i] < -700 ? 0 : Math.exp(from[i]);
  return to;
}

/** Where a table keeps the entry for `states`. */
export function indexAt({ variables }: Table, sizes: readonly number[], states: Int32Array): number {
  let index = 0;
  for (let k = variables.length - 1; k >= 0; k--) index = index * sizes[variables[k]] + states[variables[k]];
  return index;
}

/**
 * The variables outside a block form nested loops, and each table is handled in the outermost loop that settles
 * its entries. So the many small tables of a large clique cost little more than one of them.
 * @param states holds the states of conditioned variables, and 0 for the others
 * @param onBlock is told of the work as it is done, and may throw to stop it
 */
export function createSweep(
  sizes: readonly number[],
  states: Int32Array,
  onBlock: (length: number) => void,
): Sweep {
  const strides = new Int32Array(sizes.length);
  const buffers: Float64Array[] = [];
  let shared = new Int32Array(0);

  function buffer(slot: number, length: number): Float64Array {
    if (!(buffers[slot]?.length >= length)) buffers[slot] = new Float64Array(2 * length);
    return buffers[slot];
  }

  function mapInto(map: Int32Array, table: Table, block: readonly number[]): Mapped {
    let stride = 1;
    for (const v of table.variables) {
      strides[v] = stride;
      stride *= sizes[v];
    }
    let filled = 1;
    for (const v of block) {
      const step = strides[v];
      const end = filled * sizes[v];
      for (let i = filled; i < end; i++) map[i] = map[i - filled] + step;
      filled = end;
    }
    for (const v of table.variables) strides[v] = 0;
    return { table, map };
  }

  // The sweep in progress.
  let loops: Loop[] = [];
  let length = 1;
  let arithmetic: Arithmetic = 'plain';

  /** Hands each table to the innermost loop that it depends on, and returns those that depend on none. */
  function assign(
    tables: readonly Table[],
    block: readonly number[],
    list: 'reads' | 'writes',
  ): readonly Table[] {
    if (loops.length === 0) return tables;
    return tables.filter((table) => {
      const loop = loops.find(({ variable }) => table.variables.includes(variable));
      loop?.[list].push(mapInto(new Int32Array(length), table, block));
      return !loop;
    });
  }

  function emptySum(slot: number): Float64Array {
    return buffer(slot, length).fill(arithmetic === 'logs' ? -Infinity : 0, 0, length);
  }

  function finish(product: Float64Array): Float64Array {
    onBlock(length);
    return arithmetic === 'logsToPlain' ? exponentiate(buffer(2, length), product, length) : product;
  }

  function visit(depth: number, above: Float64Array, total: Float64Array | undefined): void {
    const { variable, reads, writes } = loops[depth];
    const own = buffer(3 + 2 * depth, length);
    for (let x = 0; x < sizes[variable]; x++) {
      states[variable] = x;
      let product = above;
      for (const read of reads) {
        multiply(own, product, read, indexAt(read.table, sizes, states), length);
        product = own;
      }
      if (depth > 0 && writes.length === 0) {
        visit(depth - 1, product, total);
        continue;
      }
      const sum = depth > 0 ? emptySum(4 + 2 * depth) : finish(product);
      if (depth > 0) visit(depth - 1, product, sum);
      for (const write of writes) scatter(sum, write, indexAt(write.table, sizes, states), length);
      if (total) add(total, sum, length, arithmetic === 'logs');
    }
    states[variable] = 0;
  }

  return (variables, inputs, outputs, wanted) => {
    let inner = 0;
    length = 1;
    while (inner < variables.length && (length < SHORTEST_BLOCK || length * sizes[variables[inner]] <= BLOCK))
      length *= sizes[variables[inner++]];
    const block = variables.slice(0, inner);
    loops = variables.slice(inner).map((variable) => ({ variable, reads: [], writes: [] }));
    arithmetic = wanted;
    if (shared.length < length) shared = new Int32Array(2 * length);

    const product = buffer(0, length).fill(arithmetic === 'plain' ? 1 : 0, 0, length);
    for (const table of assign(inputs, block, 'reads'))
      multiply(product, product, mapInto(shared, table, block), indexAt(table, sizes, states), length);
    const last = assign(outputs, block, 'writes');
    const total = loops.length > 0 ? emptySum(1) : finish(product);
    if (loops.length > 0) visit(loops.length - 1, product, last.length > 0 ? total : undefined);
    for (const table of last) scatter(total, mapInto(shared, table, block), 0, length);
  };
}
