import { stat } from 'node:fs/promises';
import { join } from 'node:path';

import { openCsvSink } from '../connectors/files/csv-sink.js';
import { InputError } from '../records/errors.js';
import type { Estimate } from '../records/estimates.js';
import { formatTime } from '../records/time-text.js';
import { COLUMNS } from '../records/streams.js';
import { ESTIMATE_ROWS } from './estimate-rows.js';
import { into, throughMachine, type Branch } from './graph.js';

type Row = Record<string, string | number | undefined>;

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

/** One CSV file in `folder` for each output. */
export function fileOutputs(folder: string, hasSite: boolean): Branch<Estimate>[] {
  return OUTPUTS.map((output) => {
    // Many rows share a time, and writing a time is slow.
    let [last, text] = [NaN, ''];
    const push = (estimate: Estimate): Row[] =>
      ESTIMATE_ROWS[output].rows(estimate).map((row) => {
        if (row.time !== last) [last, text] = [row.time, formatTime(row)];
        return Object.assign(row, { time: text });
      });
    const columns = [...COLUMNS[output], ...(hasSite ? ['site'] : [])];
    return throughMachine(
      () => ({ push, flush: () => [] }),
      into(() => openCsvSink(pathOf(folder, output), columns)),
    );
  });
}

/** Files are compared by identity, so that a link or another spelling of a path is still the same file. */
export async function refuseOverwrite(outputs: readonly string[], inputs: readonly string[]): Promise<void> {
  for (const source of outputs) {
    const existing = await stat(source, { bigint: true }).catch(() => undefined);
    if (!existing) continue;
    for (const input of inputs) {
      const { dev, ino } = await stat(input, { bigint: true });
      if (dev === existing.dev && ino === existing.ino) {
        const reason = `this output would overwrite the input ${input}; choose another --out`;
        throw new InputError(reason, { source });
      }
    }
  }
}
