import { parquetSchema, type FileMetaData, type SchemaElement, type SchemaTree } from 'hyparquet';
import { IANAZone } from 'luxon';
import { InputError, quote } from '../../../records/errors.js';
import { offsetAt } from '../../../records/time-text.js';
import { clockText } from './xlsx-numbers.js';

export interface ParquetColumn {
  readonly name: string;
  /** The outermost column, and then the fields of the structs inside it. */
  readonly path: readonly string[];
  /** Of a value that is not null. A time comes as milliseconds. */
  readonly text: (value: unknown) => string;
  /** It is not stored: pandas keeps only the rule of an index that counts evenly. */
  readonly range?: Range;
}

interface Range {
  readonly name: unknown;
  readonly start: number;
  readonly step: number;
}

interface PandasNotes {
  readonly index_columns?: readonly (string | Range)[];
  readonly columns?: readonly { field_name?: string; metadata?: { timezone?: string } | null }[];
}

const UNNAMED_INDEX = /^__index_level_\d+__$/;
const PER_SECOND = { MILLIS: 1e3, MICROS: 1e6, NANOS: 1e9 };

const isTimestamp = ({ type, converted_type, logical_type }: SchemaElement): boolean =>
  logical_type?.type === 'TIMESTAMP' || type === 'INT96' || /^TIMESTAMP/.test(converted_type ?? '');
const isDated = (element: SchemaElement): boolean =>
  isTimestamp(element) || element.converted_type === 'DATE';

/** The table's columns, with an index of pandas first, or left out if it only numbers the rows. */
export function parquetColumns(metadata: FileMetaData, note: (text: string) => void): ParquetColumn[] {
  const pandas = JSON.parse(
    metadata.key_value_metadata?.find(({ key }) => key === 'pandas')?.value ?? '{}',
  ) as PandasNotes;
  const zones = new Map(pandas.columns?.map((column) => [column.field_name, column.metadata?.timezone]));
  const leaves = (tree: SchemaTree): SchemaTree[] =>
    tree.children.length > 0 && !isCollection(tree.element) ? tree.children.flatMap(leaves) : [tree];
  const all = parquetSchema(metadata).children.flatMap(leaves);
  const isIndex = ({ path }: SchemaTree): boolean => pandas.index_columns?.includes(path[0]) ?? false;
  if (all.some(({ element }) => element.type === 'INT96'))
    note('its INT96 timestamps do not say their time zone, and were read as UTC');
  const ranges = (pandas.index_columns ?? []).flatMap((range) =>
    typeof range === 'object' && typeof range.name === 'string'
      ? [{ name: range.name, path: [], text: String, range }]
      : [],
  );
  const stored = [...all.filter(isIndex), ...all.filter((leaf) => !isIndex(leaf))].flatMap(
    ({ element, path }) => {
      let name = path.join('.');
      if (UNNAMED_INDEX.test(name)) {
        if (!isDated(element) && element.type !== 'BYTE_ARRAY') return [];
        const isOnlyTime =
          isDated(element) &&
          !all.some(
            (one) => one.element !== element && (isDated(one.element) || /^time$/i.test(one.path[0])),
          );
        name = isOnlyTime ? 'time' : '';
      }
      return [{ name, path, text: writerOf(element, zones.get(path[0])) }];
    },
  );
  return [...ranges, ...stored];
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
  if (converted === 'DECIMAL' && !element.scale) return wholeText(element.name);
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

/** Databases export ids as whole decimals. The decoder rounds long ones, so two could have become the same. */
function wholeText(name: string): ParquetColumn['text'] {
  return (value) => {
    if (Number.isSafeInteger(value)) return String(value);
    throw new InputError(
      `the decimal column ${quote(name)} has a number too long to keep exactly; write it as text or as an integer`,
    );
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
