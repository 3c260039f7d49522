import type { Chunk, Emission } from './types.js';

/** Fewer rows than this are not worth packing. */
const FEWEST_ROWS = 32;

type Row = Record<string, unknown>;

/** Rows with the same fields. Cloning each between threads costs more than making it did. */
interface Table {
  readonly length: number;
  /** The first row. A field without a column has this value in every row. */
  readonly first: Row;
  /** A column of numbers, or with `values`, of indices into them. */
  readonly columns: { name: string; numbers: Float64Array; values?: unknown[] }[];
}

export interface PackedChunk extends Omit<Chunk, 'emissions'> {
  readonly emissions: (Omit<Emission, 'records'> & { readonly records: unknown[] | Table })[];
}

const isPlain = (record: unknown): record is Row =>
  typeof record === 'object' && record !== null && Object.getPrototypeOf(record) === Object.prototype;

function hasFields(record: unknown, names: readonly string[]): boolean {
  if (!isPlain(record)) return false;
  let k = 0;
  for (const name in record) if (name !== names[k++]) return false;
  return k === names.length;
}

function tableOf(records: readonly unknown[]): Table | undefined {
  const [first] = records;
  if (records.length < FEWEST_ROWS || !isPlain(first)) return undefined;
  const [names, rows] = [Object.keys(first), records as readonly Row[]];
  if (names.includes('__proto__') || !records.every((record) => hasFields(record, names))) return undefined;
  const columns: Table['columns'] = [];
  for (const name of names) {
    const cells = rows.map((row) => row[name]);
    if (cells.every((cell) => Object.is(cell, cells[0]))) continue;
    if (cells.every((cell) => typeof cell === 'number')) {
      columns.push({ name, numbers: new Float64Array(cells) });
      continue;
    }
    const [numbers, seen] = [new Float64Array(cells.length), new Map<unknown, number>()];
    for (let i = 0; i < cells.length; i++) {
      // A Map would take -0 for 0.
      if (Object.is(cells[i], -0)) return undefined;
      numbers[i] = seen.get(cells[i]) ?? seen.set(cells[i], seen.size).size - 1;
    }
    columns.push({ name, numbers, values: [...seen.keys()] });
  }
  return { length: rows.length, first, columns };
}

function rowsOf({ length, first, columns }: Table): Row[] {
  const rows: Row[] = [];
  for (let i = 0; i < length; i++) {
    const row = { ...first };
    for (const { name, numbers, values } of columns) row[name] = values ? values[numbers[i]] : numbers[i];
    rows.push(row);
  }
  return rows;
}

/** A chunk in a form that crosses threads quickly. `unpack` gives what a clone of the chunk would have been. */
export function pack(chunk: Chunk): PackedChunk {
  const emissions = chunk.emissions.map((one) => ({ ...one, records: tableOf(one.records) ?? one.records }));
  return { ...chunk, emissions };
}

export function unpack(chunk: PackedChunk): Chunk {
  const emissions = chunk.emissions.map(({ records, ...rest }) => ({
    ...rest,
    records: Array.isArray(records) ? records : rowsOf(records),
  }));
  return { ...chunk, emissions };
}
