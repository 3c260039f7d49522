import { DEFAULT_SITE } from '../../records/counts.js';
import { type Row, ROW_KINDS, type RowKind } from '../../records/streams.js';
import { jsonLines, type LineWriter } from '../files/row-lines.js';

const WRITERS = Object.fromEntries(ROW_KINDS.map((kind) => [kind, jsonLines(kind)])) as Record<
  RowKind,
  LineWriter
>;

/**
 * A row as a JSON Lines file has it, but always with its site, which is also the key.
 * Throws an InputError if the row cannot be written without loss.
 */
export function messageOf(row: Row, kind: RowKind): { key: string; value: string } {
  const key = row.site ?? DEFAULT_SITE;
  const members = WRITERS[kind](row).slice(0, -'}\n'.length);
  return { key, value: key === DEFAULT_SITE ? `${members},"site":${JSON.stringify(key)}}` : `${members}}` };
}
