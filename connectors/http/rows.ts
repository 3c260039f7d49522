import { MAX_DEAD_LETTER, Rejection } from '../../records/streams.js';
import { type FieldOptions, type Mapper, rowMapper } from '../fields.js';

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null;

/** As `rowMapper`, but a rejected record is kept as text: JSON can be nested too deeply to be copied or written. */
export function remoteMapper(options: FieldOptions): Mapper {
  const toRow = rowMapper(options);
  return (value, place, arrived) => {
    const row = toRow(value, place, arrived);
    return row instanceof Rejection ? new Rejection(row.kind, row.reason, textOf(value), place) : row;
  };
}

function textOf(value: unknown): string {
  try {
    return JSON.stringify(value).slice(0, MAX_DEAD_LETTER);
  } catch {
    return '(nested too deeply to show)';
  }
}

/** Undefined if the text is not JSON. The parser's own message is left out, as it quotes the text. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Undefined if the bytes are not UTF-8. A byte order mark is dropped. */
export function decodeText(bytes: Uint8Array | undefined): string | undefined {
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}
