import { InputError } from '../../records/errors.js';
import { Rejection, type Row } from '../../records/streams.js';
import { headerKey, TIME } from './columns.js';
import { knownNames, recordReader, type CsvOptions, type RecordReader } from './csv-records.js';
import { csvParser, type Row as CsvRow } from './csv.js';
import type { Decoder, DecoderState } from './decoder.js';
import { restorePassages, savePassages } from './repeated-hour.js';
import { filled, findHead, type Extent } from './survey/header.js';
import { resumeTable, surveyTable, type OpenTable, type Start } from './survey/survey.js';

/** Reads a table as the commands do, but goes on past a bad row or cell, and can resume. */
export function csvDecoder(
  options: CsvOptions,
  saved: DecoderState,
  note: (text: string) => void,
): Decoder<CsvRow> {
  const passages = restorePassages(saved.repeatedHour ?? []);
  let records: (Row | Rejection)[] = [];
  const push = (record: object): void => void records.push(record as Row | Rejection);
  const start: Start<RecordReader> = (header, columns) => {
    // A column that is empty so far may yet be filled.
    const holds: typeof columns.holds = (column) =>
      options.follow && header[column] !== '' && columns.holds(column) === 'empty'
        ? 'numbers'
        : columns.holds(column);
    return recordReader(header, { ...columns, holds }, options, { note, passages, push });
  };
  const surveyOptions = { ...options, note, known: knownNames(options) };
  let { inherited = false } = saved;
  let hasRows = saved.table?.headerLine === 0;
  let table: OpenTable<RecordReader> | undefined;

  /** After a rotation, what was settled holds for a file with the same header, or with none. */
  async function settle(extent: Extent): Promise<OpenTable<RecordReader> | undefined> {
    const head = await findHead(extent, surveyOptions);
    if (!head) return undefined;
    // So far there may be only a title.
    if (!extent.finished && head.hits === 0 && filled(head.header).length < 2 && head.below.length < 10)
      return undefined;
    if (table && inherited) {
      const { survey, reader } = table;
      const fresh = { ...survey, footer: [], cutLine: undefined };
      if (!looksLikeHeader(head.header, survey.header, reader))
        return resumeTable({ ...fresh, headerLine: 0 }, start, note);
      const same = head.delimiter === survey.delimiter && head.header.join('\n') === survey.header.join('\n');
      if (same && survey.sample.length > 0)
        return resumeTable({ ...fresh, headerLine: head.line }, start, note);
    }
    return surveyTable(extent, head, start, surveyOptions);
  }

  return {
    async prepare(extent) {
      table ??= saved.table && resumeTable(saved.table, start, note);
      // Little can be settled from a header alone, so the survey is made again until there are rows.
      const isOpen = table?.survey.sample.length === 0 && !hasRows;
      if (table && !inherited && !isOpen) return true;
      const { size } = await extent.file.handle.stat();
      const settled = await settle({ ...extent, file: { ...extent.file, size } });
      if (!settled) return false;
      hasRows = settled.survey.headerLine === 0;
      [table, inherited] = [settled, false];
      return true;
    },
    parse: (text, first, rows) => csvParser(table?.survey.delimiter ?? 'comma')(text, first, rows),
    records(rows, source) {
      records = [];
      for (const row of rows) {
        if (!table || row.line <= table.survey.headerLine) continue;
        const place = { source, line: row.line };
        hasRows = true;
        try {
          if ('fault' in row) throw new InputError(row.fault);
          const cells = table.cellsOf(row);
          if (cells) table.reader.read(cells, place);
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
          push(new Rejection('invalid', error.reason, row.text, place));
        }
      }
      return records;
    },
    save: () => ({ table: table?.survey, inherited, repeatedHour: savePassages(passages) }),
  };
}

/** A writer that does not know of a rotation goes on without a header, perhaps in the middle of a row. */
function looksLikeHeader(
  cells: readonly string[],
  header: readonly string[],
  { time }: RecordReader,
): boolean {
  const names = (time === undefined ? header : [header[time], ...TIME]).map(headerKey);
  if (filled(cells).some((cell) => names.includes(headerKey(cell)))) return true;
  return time !== undefined && !/\d/.test(cells.join());
}
