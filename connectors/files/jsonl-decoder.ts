import { InputError } from '../../records/errors.js';
import { Rejection } from '../../records/streams.js';
import { rowMapper, type FieldOptions } from '../fields.js';
import type { Decoder } from './decoder.js';
import { splitLines } from './text.js';

/** How a JSON document begins: with an array of objects, or with a bracket alone on its line. */
const DOCUMENT = /^(\[\s*\{|[[{]$)/;

/** One JSON object a line. Blank lines are left out. */
export function jsonlDecoder(options: FieldOptions): Decoder {
  const toRow = rowMapper(options);
  return {
    parse(text, first, rows) {
      const lines = splitLines(text);
      for (let i = 0; i < lines.length; i++) {
        const trimmed = lines[i].trim();
        if (trimmed !== '') rows.push({ text: trimmed, line: first + i });
      }
      return { line: first + lines.length - 1 };
    },
    records: (rows, source) =>
      rows.map((row) => {
        const { text, line } = row;
        const place = { source, line };
        if ('fault' in row) return new Rejection('invalid', row.fault, text, place);
        if (line === 1 && DOCUMENT.test(text)) {
          throw new InputError(
            'the file is one JSON document, not JSON Lines; put one object on each line, or set format: csv to read an array of objects as a table',
            place,
          );
        }
        let value: unknown;
        try {
          value = JSON.parse(text);
        } catch {
          // The parser's own message differs between versions of Node, and dead letters must not.
          return new Rejection('invalid', `the line is not valid JSON; ${remedy(text)}`, text, place);
        }
        const record = toRow(value, place);
        return record instanceof Rejection ? new Rejection(record.kind, record.reason, text, place) : record;
      }),
    save: () => ({}),
  };
}

function remedy(text: string): string {
  if (/:\s*-?(NaN|Infinity)\s*[,}]/.test(text))
    return 'it has no NaN or Infinity, so write null for a missing number';
  if (/(\},|,\s*\})$/.test(text)) return 'remove the comma at its end';
  return 'write one whole object a line';
}
