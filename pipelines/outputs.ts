import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { mergeMap } from 'rxjs';
import { openCsvSink } from '../connectors/files/csv-sink.js';
import { InputError } from '../records/errors.js';
import type { Estimate } from '../records/estimates.js';
import { formatTime } from '../records/time-text.js';
import { into, through, type Branch } from './graph.js';
import { isNotable } from './surprises.js';

type Row = Record<string, string | number | undefined>;

/** A stream of rows that is drawn from the estimates. */
interface Output {
  readonly name: string;
  readonly columns: readonly string[];
  rows(estimate: Estimate, time: string): Row[];
}

/** A smaller probability is written as 0, since plain decimals would take hundreds of digits. */
const LEAST_PROBABILITY = 1e-12;

const OUTPUTS: readonly Output[] = [
  {
    name: 'occupancy',
    columns: ['time', 'zone', 'count', 'lower', 'upper'],
    rows: ({ site, occupancy }, time) =>
      occupancy.map(({ zone, count, lower, upper }) => ({ time, zone, count, lower, upper, site })),
  },
  {
    name: 'flows',
    columns: ['time', 'from', 'to', 'count'],
    rows: ({ site, flows }, time) => flows.map(({ from, to, count }) => ({ time, from, to, count, site })),
  },
  {
    name: 'forecast',
    columns: ['time', 'horizon', 'zone', 'count', 'lower', 'upper'],
    rows: ({ site, forecasts }) => {
      // Every zone shares a horizon's time, and writing a time is slow.
      const times: string[] = [];
      return forecasts.map((forecast) => {
        const { horizon, zone, count, lower, upper } = forecast;
        return { time: (times[horizon] ??= formatTime(forecast)), horizon, zone, count, lower, upper, site };
      });
    },
  },
  {
    name: 'surprises',
    columns: ['time', 'zone', 'count', 'expected', 'score', 'probability', 'fault'],
    rows: ({ site, surprises }, time) =>
      surprises.filter(isNotable).map((surprise) => ({
        ...surprise,
        time,
        probability: surprise.probability < LEAST_PROBABILITY ? 0 : surprise.probability,
        site,
      })),
  },
];

const pathOf = (folder: string, { name }: Output): string => join(folder, `${name}.csv`);

export function outputPaths(folder: string): string[] {
  return OUTPUTS.map((output) => pathOf(folder, output));
}

/** One CSV file in `folder` for each output. */
export function fileOutputs(folder: string, hasSite: boolean): Branch<Estimate>[] {
  return OUTPUTS.map((output) =>
    through<Estimate, Row>(
      mergeMap((estimate: Estimate) => output.rows(estimate, formatTime(estimate))),
      into(() => openCsvSink(pathOf(folder, output), [...output.columns, ...(hasSite ? ['site'] : [])])),
    ),
  );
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
