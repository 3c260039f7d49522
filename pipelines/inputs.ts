import { openCounts, type CountsFile } from '../connectors/files/counts.js';
import type { FilterOptions } from '../models/collective/options.js';
import type { Placement } from '../models/devices/placement.js';
import { createHead, extendHead, inferStep, type InferredStep } from '../models/steps/infer.js';
import type { WindowOptions } from '../models/steps/options.js';
import { toReading } from '../models/steps/reading.js';
import { openNamed, placeOn } from '../operators/devices/place.js';
import { InputError } from '../records/errors.js';

import { Rejection } from '../records/streams.js';
import type { Zone } from '../records/zones.js';
import type { Monitor } from './monitor.js';
import { readModel, readTables } from './filter-files.js';
import { refuseOverwrite } from './overwrite.js';
import type { FitSettings, Job } from './settings.js';

/** How the counts were read. */
export interface Reading {
  readonly layout: 'long' | 'wide';
  /** What the reader had to assume about the file. It is complete once the file has been read through. */
  readonly notes: readonly string[];
  readonly step: number;
  readonly basis: InferredStep['basis'] | 'given' | 'model';
}

export interface Inputs {
  readonly source: CountsFile;
  readonly reading: Reading;
  readonly window: WindowOptions;
  readonly filter: FilterOptions;
  readonly placement: Placement;
  /** For the names and units in a summary. */
  readonly zones?: readonly Zone[];
}

/** Opens the counts, reads every other file and settles the step. None of `outputs` may be one of them. */
export async function openInputs(
  { counts, files, settings: all }: Job<Omit<FitSettings, 'passes'>>,
  outputs: readonly string[],
  monitor: Monitor,
): Promise<Inputs> {
  const { step: givenStep, timezone: givenTimezone, aggregate, device, ...settings } = all;
  openNamed(device);
  const model = await readModel(files);
  const timezone = givenTimezone ?? model?.timezone;
  const source = await openCounts(counts, { timezone });
  await requireReading(source, counts, monitor);
  const tables = await readTables(files, { timezone, warn: monitor.onWarning });
  await refuseOverwrite(outputs, [counts, ...Object.values(files).filter((path) => path !== undefined)]);

  const known = givenStep ?? model?.step;
  const { step, basis }: Pick<Reading, 'step' | 'basis'> =
    known === undefined
      ? await stepOf(source, timezone)
      : { step: known, basis: givenStep === undefined ? 'model' : 'given' };
  return {
    source,
    reading: { layout: source.layout, notes: source.notes, step, basis },
    window: { step, aggregate, timezone },
    filter: { ...settings, ...tables, model },
    placement: placeOn({ device, onDeviceWarning: monitor.onWarning }),
    zones:
      tables.zones ?? model?.sites.flatMap(({ site, zones }) => zones.map((zone) => ({ ...zone, site }))),
  };
}

/** Reads only as far as the first count that is not missing. */
async function requireReading(source: CountsFile, path: string, { signal }: Monitor): Promise<void> {
  for await (const { records } of source.batches()) {
    signal?.throwIfAborted();
    if (records.some((record) => !(record instanceof Rejection) && record.count !== null)) return;
  }
  throw new InputError('there are no readings; the file needs at least one row with a count', {
    source: path,
  });
}

async function stepOf(source: CountsFile, timezone?: string): Promise<InferredStep> {
  const head = createHead();
  for await (const { records } of source.batches()) {
    if (
      !records.every((record) => record instanceof Rejection || extendHead(head, toReading(record, timezone)))
    )
      break;
  }
  return inferStep(head);
}
