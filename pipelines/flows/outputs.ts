import { join } from 'node:path';

import { openRowsSink } from '../../connectors/files/csv-sink.js';
import type { Estimate } from '../../records/estimates.js';
import { COLUMNS } from '../../records/streams.js';
import { estimateCsv } from './estimate-csv.js';
import { into, type Branch } from '../graph.js';

const FILES = {
  occupancy: 'occupancy',
  flows: 'flows',
  forecasts: 'forecast',
  surprises: 'surprises',
} as const;
type Output = keyof typeof FILES;
const OUTPUTS = Object.keys(FILES) as Output[];

const pathOf = (folder: string, output: Output): string => join(folder, `${FILES[output]}.csv`);

export function outputPaths(folder: string): string[] {
  return OUTPUTS.map((output) => pathOf(folder, output));
}

/** One CSV file in `folder` for each output. The estimates must be final. */
export function fileOutputs(folder: string, hasSite: boolean): Branch<Estimate>[] {
  const rows = estimateCsv(hasSite);
  return OUTPUTS.map((output) => {
    const columns = [...COLUMNS[output], ...(hasSite ? ['site'] : [])];
    return into(() => openRowsSink(pathOf(folder, output), columns, rows[output]));
  });
}
