import { isDecimal } from '../../records/csv-cell.js';
import { InputError, quote, type Place } from '../../records/errors.js';
import type { GraphColumns } from '../../records/graph-columns.js';
import type { NodeEvent } from '../../records/graphs.js';
import { isMissing, readFlag, readName } from './cells.js';
import { findColumn } from './columns.js';
import { chosenColumns } from './counts/evidence.js';
import { countsRows, featureColumns, type FeatureColumns } from './feature-columns.js';
import { headerClues, isNoLabel, roleFinder } from './graph-names.js';
import type { SurveyOptions } from './survey/survey.js';
import { streamTable, type TableBatch } from './table.js';

const OPTIONAL = ['trusted', 'split', 'features'];
const SPLIT = /^(|train(ing)?|val(id(ation)?)?|dev|test(ing)?)$/i;

export interface NodeRow extends NodeEvent {
  readonly label?: string;
  /** Whether it is of the split `test`. */
  readonly test: boolean;
  readonly place: Place;
}

export interface NodesFile {
  readonly batches: AsyncIterable<TableBatch<NodeRow>>;
  /** Known once the batches have ended. */
  columns(): ReturnType<FeatureColumns['finish']> & { readonly listed: boolean };
}

/** `3:1 word:0.5`. A name may itself hold colons. */
function readPairs(text: string, into: Record<string, number>): void {
  for (const pair of text === '' ? [] : text.split(/\s+/)) {
    const colon = pair.lastIndexOf(':');
    const [name, value] = [pair.slice(0, colon), pair.slice(colon + 1)];
    if (colon < 1 || !isDecimal(value) || /:[\d.]+[,;|]/.test(name))
      throw new InputError(
        `cannot read the feature ${quote(pair)}; write name:number with spaces between, as in 3:1 7:0.5`,
      );
    if (name in into) throw new InputError(`the feature ${quote(name)} is given twice; keep one`);
    into[name] = Number(value);
  }
}

/** @param unused columns that are not to be features, besides `ignoreColumns` */
export function openNodes(
  path: string,
  unused: readonly string[] = [],
  options: SurveyOptions & GraphColumns = {},
): NodesFile {
  let plain: FeatureColumns;
  let listed = false;
  const batches = streamTable<NodeRow>(
    path,
    (header, columns) => {
      const asked = options.ignoreColumns
        ? chosenColumns(header, options.ignoreColumns, '--ignore-columns')
        : [];
      const ignored = [...unused, ...asked.map((column) => header[column])];
      const { need } = roleFinder(header, options);
      const [id, label] = [need('id'), need('label')];
      for (const [role, column] of Object.entries({ id, label })) {
        if (!asked.includes(column)) continue;
        throw new InputError(
          `--ignore-columns names ${quote(header[column])}, which is read as the ${role}; name another with --${role}-column`,
        );
      }
      header.forEach((name, column) => {
        if (column === id || column === label || !countsRows(name, column, columns)) return;
        ignored.push(name);
        options.note?.(`left out (row numbers): ${quote(name || `column ${column + 1}`)}`);
      });
      const [trusted, split, pairs] = OPTIONAL.map((name) =>
        ignored.includes(name) ? undefined : findColumn(header, [name]),
      );
      plain = featureColumns(header, columns, [id, label, trusted, split, pairs], ignored);
      listed = pairs !== undefined;
      return (cells, place, records) => {
        const cell = (column?: number): string =>
          column === undefined || isMissing(cells[column]) ? '' : cells[column];
        const unlabelled = isNoLabel(cells[label]);
        if (unlabelled && cells[label] !== '') options.note?.(`${quote(cells[label])} was read as no label`);
        if (!SPLIT.test(cell(split)))
          throw new InputError(`the split must be train, val, test or empty: ${quote(cell(split))}`);
        const features = plain.read(cells, place);
        readPairs(cell(pairs), features);
        records.push({
          id: readName(cells[id], 'id'),
          label: unlabelled ? undefined : readName(cells[label], 'label'),
          trusted: cell(trusted) !== '' && readFlag(cell(trusted), '"trusted" cell'),
          test: /^test/i.test(cell(split)),
          features,
          place,
        });
      };
    },
    { ...options, ...headerClues(['id', 'label'], options, OPTIONAL) },
  );
  return { batches, columns: () => ({ ...plain.finish(), listed }) };
}
