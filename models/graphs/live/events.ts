import { isDecimal } from '../../../records/csv-cell.js';
import { InputError, quote } from '../../../records/errors.js';
import type { Features, GraphEvent } from '../../../records/graphs.js';
import { COLUMNS } from '../../../records/streams.js';

export interface Rollback {
  readonly rollback: number;
}

type Fields = Readonly<Record<string, unknown>>;

const NOT_FEATURES = new Set<string>([
  ...['time', 'offset', 'site', 'place', 'id', 'label', 'features', 'trusted', 'remove', 'split'],
  ...['source', 'target', 'rollback'],
]);
/** A row of the classifier's own output may come back as a label, and its numbers are then no features. */
const OUTPUT = new Set<string>(COLUMNS.classes);
const FLAG = /^(true|false)$/i;
const MISSING = /^(|na|n\/a|nan|null)$/i;

const isGiven = (value: unknown): boolean => value !== undefined && value !== null && value !== '';

/** What a row of a stream says. Its values may be text, as in a CSV file, where an empty cell says nothing. */
export function readEvent(row: Fields): GraphEvent | Rollback {
  if (isGiven(row.rollback)) return { rollback: readNumber(row.rollback, 'version to roll back to') };
  const remove = readFlag(row.remove, 'remove');
  const isNode = isGiven(row.id) && (isGiven(row.label) || isGiven(row.features));
  if (!isNode && isGiven(row.source) && isGiven(row.target)) {
    const weight = isGiven(row.weight) ? readNumber(row.weight, 'weight') : undefined;
    return { source: readText(row.source, 'source'), target: readText(row.target, 'target'), weight, remove };
  }
  if (!isGiven(row.id))
    throw new InputError('a graph event needs an "id" for a node, or a "source" and a "target" for an edge');
  return {
    id: readText(row.id, 'id'),
    features: readFeatures(row),
    label: row.label === null ? null : isGiven(row.label) ? readText(row.label, 'label') : undefined,
    trusted: readFlag(row.trusted, 'trusted'),
    remove,
  };
}

/** `features`, together with every other field that is a number, or true or false. */
function readFeatures(row: Fields): Features | undefined {
  const { features } = row;
  const listed = typeof features === 'string' && features !== '' ? parseFeatures(features) : features;
  if (isGiven(listed) && typeof listed !== 'object' && typeof listed !== 'number')
    throw new InputError('the features must be a list, an object, or text such as "3:1 7:0.5"');
  const own = typeof listed === 'number' ? [listed] : isGiven(listed) ? known(listed as Features) : undefined;
  const plain = Object.entries(row).flatMap(([name, value]): [string, number][] => {
    if (NOT_FEATURES.has(name) || (isGiven(row.modelVersion) && OUTPUT.has(name))) return [];
    if (typeof value === 'boolean' || (typeof value === 'string' && FLAG.test(value)))
      return [[name, Number(readFlag(value, name))]];
    if (typeof value === 'number') return [[name, value]];
    if (value === null) return [[name, NaN]];
    if (typeof value !== 'string') return [];
    return isDecimal(value) ? [[name, Number(value)]] : MISSING.test(value) ? [[name, NaN]] : [];
  });
  if (plain.every(([, value]) => Number.isNaN(value))) return own;
  return Object.fromEntries([...Object.entries(own ?? {}), ...plain]);
}

/** JSON has no NaN, so there `null` is an unknown value. */
function known(features: Features): Features {
  if (!Object.values<unknown>(features).includes(null)) return features;
  return Object.fromEntries(Object.entries(features).map(([name, value]) => [name, value ?? NaN]));
}

/** `3:1 7:0.5`, or `0.2 0 1.5` for a list. */
function parseFeatures(text: string): Features {
  return Object.fromEntries(
    (text.match(/\S+/g) ?? []).map((entry, k) => {
      const colon = entry.lastIndexOf(':');
      const name = colon < 0 ? String(k) : entry.slice(0, colon);
      return [name, readNumber(entry.slice(colon + 1), `feature ${quote(name)}`)];
    }),
  );
}

function readText(value: unknown, what: string): string {
  if (typeof value === 'object') throw new InputError(`the ${what} must be text or a number`);
  return String(value);
}

function readNumber(value: unknown, what: string): number {
  if (typeof value === 'number') return value;
  if (typeof value === 'string' && isDecimal(value)) return Number(value);
  throw new InputError(`the ${what} is not a number: ${quote(String(value))}`);
}

function readFlag(value: unknown, what: string): boolean {
  if (!isGiven(value) || /^(false|no|n|f|0)$/i.test(String(value))) return false;
  if (/^(true|yes|y|t|1)$/i.test(String(value))) return true;
  throw new InputError(`"${what}" must be true or false: ${quote(String(value))}`);
}
