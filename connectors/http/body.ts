import { refusal } from '../../records/access.js';
import { Rejection, type Row } from '../../records/streams.js';
import type { Mapper } from '../fields.js';
import { decodeText, isObject, parseJson } from './rows.js';

export const MAX_BODY_BYTES = 2 * 2 ** 20;
export const MAX_BODY_RECORDS = 10_000;

/** The records of a JSON object, an array or JSON Lines. A record's line is its place among them, from 1. */
export function readBody(bytes: Buffer | undefined, source: string, toRow: Mapper): (Row | Rejection)[] {
  const text = decodeText(bytes);
  if (text === undefined) throw refusal(400, 'the body is not UTF-8 text');
  const whole = parseJson(text);
  if (isObject(whole)) {
    const values: unknown[] = Array.isArray(whole) ? whole : [whole];
    return bounded(values).map((value, index) => toRow(value, { source, line: index + 1 }));
  }

  // The first line decides, so that a cut-off array is not taken for lines of which some happen to parse.
  const lines = text.split('\n').filter((line) => line.trim() !== '');
  if (!isObject(parseJson(lines[0] ?? ''))) {
    throw refusal(400, 'the body is not a JSON object, a JSON array or JSON Lines');
  }
  return bounded(lines).map((line, index) => {
    const [value, place] = [parseJson(line), { source, line: index + 1 }];
    return value === undefined
      ? new Rejection('invalid', 'the line is not JSON', line, place)
      : toRow(value, place);
  });
}

function bounded<T>(records: T[]): T[] {
  if (records.length <= MAX_BODY_RECORDS) return records;
  throw refusal(413, `the body has ${records.length} records; send at most ${MAX_BODY_RECORDS} at a time`);
}
