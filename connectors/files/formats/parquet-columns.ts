import { parquetSchema, type FileMetaData, type SchemaElement, type SchemaTree } from 'hyparquet';
import { IANAZone } from 'luxon';
import { offsetAt } from '../../../records/time-text.js';
import { clockText } from './xlsx-numbers.js';

export interface ParquetColumn {
  readonly name: string;
  /** The outermost column, and then the fields of the structs inside it. */
  readonly path: readonly string[];
  /** Of a value that is not null. A time comes as milliseconds. */
  readonly text: (value: unknown) => string;
}

interface PandasNotes {
  readonly index_columns?: readonly unknown[];
  readonly columns?: readonly { field_name?: string; metadata?: { timezone?: string } | null }[];
}

const UNNAMED_INDEX = /^__index_level_\d+__$/;
const PER_SECOND = { MILLIS: 1e3, MICROS: 1e6, NANOS: 1e9 };

const isTimestamp = ({ type, converted_type, logical_type }: SchemaElement): boolean =>
  logical_type?.type === 'TIMESTAMP' || type === 'INT96' || /^TIMESTAMP/.test(converted_type ?? '');
const isDated = (element: SchemaElement): boolean =>
  isTimestamp(element) || element.converted_type === 'DATE';

/** The table's columns, with an index of pandas first, or left out if it only numbers the rows. */
export function parquetColumns(metadata: FileMetaData): ParquetColumn[] {
  const pandas = JSON.parse(
    metadata.key_value_metadata?.find(({ key }) => key === 'pandas')?.value ?? '{}',
  ) as PandasNotes;
  const zones = new Map(pandas.columns?.map((column) => [column.field_name, column.metadata?.timezone]));
  const leaves = (tree: SchemaTree): SchemaTree[] =>
    tree.children.length > 0 && !isCollection(tree.element) ? tree.children.flatMap(leaves) : [tree];
  const all = parquetSchema(metadata).children.flatMap(leaves);
  const isIndex = ({ path }: SchemaTree): boolean => pandas.index_columns?.includes(path[0]) ?? false;
  return [...all.filter(isIndex), ...all.filter((leaf) => !isIndex(leaf))].flatMap(({ element, path }) => {
    let name = path.join('.');
    if (UNNAMED_INDEX.test(name)) {
      if (!isDated(element) && element.type !== 'BYTE_ARRAY') return [];
      const isOnlyTime =
        isDated(element) &&
        !all.some((one) => one.element !== element && (isDated(one.element) || /^time$/i.test(one.path[0])));
      name = isOnlyTime ? 'time' : '';
    }
    return [{ name, path, text: writerOf(element, zones.get(path[0])) }];
  });
}

function isCollection({ converted_type, logical_type, repetition_type }: SchemaElement): boolean {
  return (
    repetition_type === 'REPEATED' || /^(LIST|MAP|VARIANT)/.test(converted_type ?? logical_type?.type ?? '')
  );
}

function writerOf(element: SchemaElement, zone?: string): ParquetColumn['text'] {
  const { type, converted_type: converted, logical_type: logical } = element;
  if (isCollection(element)) return anyText;
  if (converted === 'DATE') return (value) => new Date(Number(value)).toISOString().slice(0, -14);
  if (isTimestamp(element)) return timeWriter(logical?.type !== 'TIMESTAMP' || logical.isAdjustedToUTC, zone);
  if (logical?.type === 'TIME' || converted === 'TIME_MILLIS' || converted === 'TIME_MICROS') {
    const unit = logical?.type === 'TIME' ? logical.unit : converted === 'TIME_MILLIS' ? 'MILLIS' : 'MICROS';
    return (value) => clockText(Number(value) / PER_SECOND[unit]);
  }
  return type === 'FLOAT' ? floatText : anyText;
}

/** An instant keeps the offset of the zone that pandas recorded, as it would in a CSV file. */
function timeWriter(isInstant: boolean, zone = 'UTC'): ParquetColumn['text'] {
  const isLocal = isInstant && zone !== 'UTC' && IANAZone.isValidZone(zone);
  let [last, text] = [NaN, ''];
  return (value) => {
    if (value === last) return text;
    last = Number(value);
    const minutes = isLocal ? Math.round(offsetAt(last, zone)) : 0;
    text = new Date(last + minutes * 60_000).toISOString().replace(/(\.000)?Z$/, '');
    if (isLocal) text += (minutes < 0 ? '-' : '+') + clockText(Math.abs(minutes) * 60).slice(0, 5);
    else if (isInstant) text += 'Z';
    return text;
  };
}

/** The shortest decimal that is the same 32-bit number: 0.1 rather than 0.10000000149. */
function floatText(value: unknown): string {
  const number = Number(value);
  for (let digits = 6; digits < 10 && !Number.isInteger(number); digits++) {
    const short = Number(number.toPrecision(digits));
    if (Math.fround(short) === number) return String(short);
  }
  return anyText(number);
}

function anyText(value: unknown): string {
  if (typeof value !== 'object') return Number.isNaN(value) ? '' : String(value);
  if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
  return JSON.stringify(value, (_, inner: unknown) => (typeof inner === 'bigint' ? Number(inner) : inner));
}
