import { InputError, quote, type Place } from '../../records/errors.js';
import type { EdgeEvent } from '../../records/graphs.js';
import { numberBetween, readName } from './cells.js';
import { findColumn, requireColumn } from './columns.js';
import { streamTable, type TableBatch } from './table.js';

const SOURCE = ['source', 'source_id', 'src', 'from', 'from_id'];
const TARGET = ['target', 'target_id', 'dst', 'to', 'to_id'];
const readWeight = numberBetween(0, Number.MAX_VALUE);

export interface EdgeRow extends EdgeEvent {
  readonly place: Place;
}

/** The file may be empty, or have only a header. `onHeader` is told how its columns were taken. */
export function readEdges(
  path: string,
  onHeader: (columns: { weighted: boolean; unused: string[] }) => void,
): AsyncIterable<TableBatch<EdgeRow>> {
  return streamTable<EdgeRow>(
    path,
    (header) => {
      const remedy = 'the first line must name the columns, with source,target among them';
      const [source, target] = [SOURCE, TARGET].map((aliases) => requireColumn(header, aliases, remedy));
      const weight = findColumn(header, ['weight']);
      const unused = header.filter((name, index) => name !== '' && ![source, target, weight].includes(index));
      onHeader({ weighted: weight !== undefined, unused });
      return (cells, place, records) => {
        const given =
          weight === undefined || cells[weight] === '' ? undefined : readWeight(cells[weight], 'weight');
        if (given === 0)
          throw new InputError(`the weight must be above 0; remove the edge to ${quote(cells[target])}`);
        records.push({
          source: readName(cells[source], 'source'),
          target: readName(cells[target], 'target'),
          weight: given,
          place,
        });
      };
    },
    { mayBeEmpty: true },
  );
}
