import { InputError, quote, type Place } from '../../records/errors.js';
import type { GraphColumns } from '../../records/graph-columns.js';
import type { EdgeEvent } from '../../records/graphs.js';
import { isMissing, numberBetween, readName } from './cells.js';
import { headerClues, roleFinder } from './graph-names.js';
import type { SurveyOptions } from './survey/survey.js';
import { streamTable, type TableBatch } from './table.js';

const readWeight = numberBetween(0, Number.MAX_VALUE);

export interface EdgeRow extends EdgeEvent {
  readonly place: Place;
}

/** The file may be empty, or have only a header. `onHeader` is told how its columns were taken. */
export function readEdges(
  path: string,
  onHeader: (columns: { weighted: boolean; unused: string[] }) => void,
  options: SurveyOptions & GraphColumns = {},
): AsyncIterable<TableBatch<EdgeRow>> {
  return streamTable<EdgeRow>(
    path,
    (header, columns) => {
      const { find, need } = roleFinder(header, options);
      const [source, target, weight] = [need('source'), need('target'), find('weight')];
      columns.numbers([weight], 'any');
      const unused = header.filter((name, index) => name !== '' && ![source, target, weight].includes(index));
      onHeader({ weighted: weight !== undefined, unused });
      return (cells, place, records) => {
        const given =
          weight === undefined || isMissing(cells[weight]) ? undefined : readWeight(cells[weight], 'weight');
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
    { ...options, ...headerClues(['source', 'target', 'weight'], options), mayBeEmpty: true },
  );
}
