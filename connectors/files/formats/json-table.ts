import { InputError, quote } from '../../../records/errors.js';
import { blocks, decoded, type Bytes, type Conversion } from './bytes.js';
import { checkGrid, csvLines, rowTooLong, type NumberedRow } from './csv-lines.js';
import { MAX_JSON_DEPTH, MAX_JSON_KEYS, MAX_ROW_BYTES, showBytes } from './limits.js';

interface JsonRecord {
  readonly text: string;
  readonly line: number;
}

const INVALID = 'the record is not valid JSON; write one whole object a line, or one array of objects';
/** A string, which stays; Python's NaN; or an integer that JSON.parse would round. */
const SPECIAL = /"[^"\\]*(?:\\.[^"\\]*)*"|\bNaN\b|(?<![\d.eE+-])-?\d{16,}(?![\d.eE])/g;

export const looksLikeJson = (head: Buffer): boolean =>
  /^\s*(\{\s*["}]|\[\s*(\{|\]\s*$|\[))/.test(head.toString());

/** JSON Lines, or an array of objects, as CSV with a column for every key that any record has. */
export async function jsonTable(input: Bytes, job: Conversion): Promise<Bytes> {
  const { path } = job;
  const columns = new Map<string, number>();
  let headerLength = 0;
  const toRow = ({ text, line }: JsonRecord): NumberedRow => {
    const refuse = (reason: string): InputError => new InputError(reason, { source: path, line });
    const cells: string[] = [];
    const add = (name: string, value: unknown): void => {
      if (typeof value === 'object' && value !== null) {
        for (const [key, inner] of Object.entries(value)) add(`${name}.${key}`, inner);
        return;
      }
      let column = columns.get(name);
      if (column === undefined) {
        if ((headerLength += name.length) > MAX_ROW_BYTES)
          throw refuse(`the keys together are longer than the limit of ${showBytes(MAX_ROW_BYTES)}`);
        columns.set(name, (column = columns.size));
      }
      if (column >= MAX_JSON_KEYS)
        throw refuse(`the records have more than the limit of ${MAX_JSON_KEYS} keys`);
      if (cells[column] !== undefined)
        throw refuse(`the record has ${quote(name)} twice, once of them nested`);
      cells[column] = value === null ? '' : String(value);
    };
    const record = parse(text);
    if (!record) throw refuse(INVALID);
    for (const key of Object.keys(record)) add(key, record[key]);
    return { line, cells };
  };

  let [count, previous, sharesLines] = [0, 0, false];
  let first: JsonRecord | undefined;
  for await (const batch of records(input, path)) {
    for (const record of batch) {
      toRow(record);
      first ??= record;
      sharesLines ||= record.line === previous;
      previous = record.line;
      count++;
    }
  }
  if (first && count === 1) refuseDocument(first);
  checkGrid(count, columns.size, job.most);
  job.note(`read as JSON, a record a row${sharesLines ? '; in messages, line N is its Nth record' : ''}`);

  async function* rows(): AsyncGenerator<NumberedRow[]> {
    yield [{ line: 0, cells: [...columns.keys()] }];
    let number = 0;
    for await (const batch of records(input, path))
      yield batch.map((record) => toRow(sharesLines ? { ...record, line: ++number } : record));
  }
  return job.copy(csvLines(rows(), { width: columns.size, firstLine: 0, path }));
}

function parse(text: string): Record<string, unknown> | undefined {
  const exact = /NaN|\d{16}/.test(text)
    ? text.replace(SPECIAL, (token) => (token === 'NaN' ? 'null' : token[0] === '"' ? token : `"${token}"`))
    : text;
  try {
    return JSON.parse(exact) as Record<string, unknown>;
  } catch {
    return undefined;
  }
}

const isObject = (value: unknown): value is object =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** One object that wraps the records would otherwise pass for a single, very wide row. */
function refuseDocument({ text }: JsonRecord): void {
  const holdsRecords = (value: unknown): boolean =>
    typeof value === 'object' &&
    value !== null &&
    (Array.isArray(value) ? typeof value[0] === 'object' : Object.values(value).some(holdsRecords));
  const entries = Object.entries(parse(text) ?? {});
  const shapes = new Set(entries.map(([, value]) => isObject(value) && Object.keys(value).join()));
  if (entries.length > 1 && shapes.size === 1 && !shapes.has(false))
    throw new InputError(
      "the file is one JSON object of columns or rows; give an array of records, as pandas does with orient='records'",
    );
  const key = entries.find(([, value]) => holdsRecords(value))?.[0];
  if (key === undefined) return;
  throw new InputError(
    `the file is one JSON document with its records under ${quote(key)}; give the array alone, or one object a line`,
  );
}

/** Finds where each outermost object begins and ends, so that only one need be in memory. */
async function* records(input: Bytes, source: string): AsyncGenerator<JsonRecord[]> {
  let [line, startLine, depth] = [1, 1, 0];
  let [inArray, inString, escaped, afterCr] = [false, false, false, false];
  let held = '';
  const refuse = (reason: string): InputError =>
    new InputError(reason, { source, line: depth > 0 ? startLine : line });

  for await (const text of decoded(blocks(input))) {
    const found: JsonRecord[] = [];
    let start = 0;
    for (let i = 0; i < text.length; i++) {
      const char = text[i];
      if (char === '\n' || char === '\r') {
        if (inString) throw refuse(INVALID);
        if (char === '\r' || !afterCr) line++;
      } else if (inString) {
        inString = escaped || char !== '"';
        escaped = !escaped && char === '\\';
      } else if (depth === 0) {
        if (char === '{') [depth, start, startLine] = [1, i, line];
        else if (char === (inArray ? ']' : '[')) inArray = !inArray;
        else if (!' \t,\uFEFF'.includes(char)) throw refuse('the record is not a JSON object');
      } else if (char === '"') inString = true;
      else if (char === '{' || char === '[') {
        if (++depth > MAX_JSON_DEPTH)
          throw refuse(`the record nests deeper than the limit of ${MAX_JSON_DEPTH}`);
      } else if ((char === '}' || char === ']') && --depth === 0) {
        found.push({ text: held + text.slice(start, i + 1), line: startLine });
        held = '';
      }
      afterCr = char === '\r';
    }
    if (depth > 0) held += text.slice(start);
    yield found;
    if (held.length > MAX_ROW_BYTES) throw rowTooLong(source, startLine);
  }
  if (depth > 0) throw refuse(INVALID);
  if (inArray) throw refuse('the JSON array is never closed; is the file cut short?');
}
