import { csvHeader, csvText } from './csv-text.js';
import { formatDecimal } from './decimals.js';
import { openTextSink, type TextSink } from './text-sink.js';

type CsvRow = Readonly<Record<string, string | number | undefined>>;

export function openCsvSink(path: string, columns: readonly string[]): Promise<TextSink<CsvRow>> {
  return openTextSink(path, (row: CsvRow) => formatRow(row, columns, path), csvHeader(columns));
}

function formatRow(row: CsvRow, columns: readonly string[], path: string): string {
  let line = '';
  for (let i = 0; i < columns.length; i++) {
    const value = row[columns[i]];
    if (i > 0) line += ',';
    if (typeof value === 'string') line += csvText(value);
    else if (value === undefined) continue;
    else if (Number.isFinite(value)) line += formatDecimal(value);
    else throw new RangeError(`Cannot write ${value} in the column "${columns[i]}" of ${path}`);
  }
  return `${line}\n`;
}
