import { InputError, quote } from '../../../records/errors.js';
import { blocks, decoded, type Bytes, type Conversion } from './bytes.js';
import { checkGrid, csvLines, type NumberedRow } from './csv-lines.js';
import { MIB } from './limits.js';
import { readWorkbook, type Sheet, type Workbook } from './xlsx-book.js';
import { sheetRows, type Findings } from './xlsx-sheet.js';
import type { ZipEntry } from './zip.js';

/** A sheet of remarks has at most so many rows of several cells, and the table beside it so many times more. */
const [REMARK_ROWS, TABLE_FACTOR] = [20, 5];

const list = (sheets: readonly Sheet[]): string =>
  sheets
    .slice(0, 12)
    .map(({ name }) => quote(name))
    .join(', ') + (sheets.length > 12 ? ', ...' : '');

/** One sheet as CSV, with each row on the line of its number. */
export async function xlsxTable(entries: readonly ZipEntry[], job: Conversion): Promise<Bytes> {
  const book = await readWorkbook(entries);
  const sheet = namedSheet(book, job.sheet) ?? (await plainSheet(book, job));
  const others = book.sheets.filter((other) => other !== sheet);
  job.note(
    `read the sheet ${quote(sheet.name)} of the workbook` +
      (others.length > 0 ? `, and not ${list(others)}; --sheet chooses another` : ''),
  );

  // The width and the merged ranges are known only at the end, so the rows wait in a file.
  const findings: Findings = { merged: new Map() };
  let [width, count] = [0, 0];
  async function* stored(): AsyncGenerator<string> {
    let text = '';
    for await (const rows of sheetRows(book, sheet, job, findings)) {
      for (const row of rows) {
        width = Math.max(width, row.cells.length);
        checkGrid(++count, width, job.most);
        if ((text += `${JSON.stringify(row)}\n`).length < MIB / 4) continue;
        yield text;
        text = '';
      }
    }
    yield text;
  }
  const waiting = await job.copy(stored());
  const { error, uncomputed, merged } = findings;
  if (error) job.note(`cells with an error, such as ${error}, were read as empty`);
  if (uncomputed) {
    job.note(
      `formulas with no stored result, such as that in ${uncomputed}, were read as empty; to compute them, open and save the workbook in a spreadsheet`,
    );
  }
  if (merged.size > 0) job.note('a cell that is merged over several rows was read in each of them');
  return job.copy(csvLines(filledDown(waiting, merged), { width, firstLine: 1, path: job.path }));
}

async function* filledDown(stored: Bytes, merged: Findings['merged']): AsyncGenerator<NumberedRow[]> {
  let open: { column: number; last: number; value: string }[] = [];
  let rest = '';
  for await (const text of decoded(blocks(stored))) {
    const lines = (rest + text).split('\n');
    rest = lines.pop() ?? '';
    yield lines.map((json) => {
      const row = JSON.parse(json) as { line: number; cells: string[] };
      open = open.filter(({ last }) => last >= row.line);
      for (const { column, value } of open) row.cells[column] ??= value;
      for (const range of merged.get(row.line) ?? [])
        if (!open.some(({ column }) => column === range.column))
          open.push({ ...range, value: row.cells[range.column] });
      return row;
    });
  }
}

/** One option serves all of a command's files, so it does not bind a workbook that offers no choice. */
function namedSheet({ sheets }: Workbook, name?: string): Sheet | undefined {
  if (name === undefined) return undefined;
  const key = (text: string): string => text.trim().toLowerCase();
  const sheet = sheets.find((one) => one.name === name) ?? sheets.find((one) => key(one.name) === key(name));
  if (sheet || sheets.length === 1) return sheet;
  throw new InputError(`the workbook has no sheet ${quote(name)}; its sheets are ${list(sheets)}`);
}

/** The only visible sheet with a usual name, or with data, or the only one that is more than remarks. */
async function plainSheet(book: Workbook, job: Conversion): Promise<Sheet> {
  const visible = book.sheets.filter(({ hidden }) => !hidden);
  if (visible.length === 1 && book.sheets.length === 1) return visible[0];
  const usual = visible.filter(({ name }) => job.usualSheet?.test(name));
  if (usual.length === 1) return usual[0];
  const filled: { sheet: Sheet; rows: number; header: string }[] = [];
  for (const sheet of visible) {
    let [seen, rows, width, header] = [0, 0, 0, ''];
    for await (const batch of sheetRows(book, sheet, job)) {
      for (const { cells } of batch) {
        const values = cells.filter(Boolean);
        if (values.length > 1) rows++;
        if (values.length > width) [width, header] = [values.length, values.join()];
      }
      if ((seen += batch.length) > 10 * REMARK_ROWS * TABLE_FACTOR) break;
    }
    if (seen > 0) filled.push({ sheet, rows, header });
  }
  const choose = 'choose one with --sheet (in a pipeline, sheet:)';
  if (filled.length === 0) {
    const hidden = book.sheets.filter((sheet) => sheet.hidden);
    throw new InputError(
      hidden.length > 0
        ? `the workbook's visible sheets are empty, and it hides ${list(hidden)}; ${choose}`
        : 'the workbook is empty',
    );
  }
  const [largest, ...rest] = [...filled].sort((a, b) => b.rows - a.rows);
  const isRemarks = ({ rows, header }: typeof largest): boolean =>
    rows <= REMARK_ROWS && largest.rows > TABLE_FACTOR * rows && header !== largest.header;
  if (rest.every(isRemarks)) return largest.sheet;
  throw new InputError(
    `the workbook has data in the sheets ${list(filled.map(({ sheet }) => sheet))}; ${choose}`,
  );
}
