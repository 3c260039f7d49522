import { openCounts, type CountsFile } from '../../connectors/files/counts.js';
import type { FilterOptions } from '../../models/collective/options.js';
import type { Placement } from '../../models/devices/placement.js';
import { MAX_GAP_STEPS } from '../../models/steps/event-time.js';
import { createHead, extendHead, inferStep, type InferredStep } from '../../models/steps/infer.js';
import type { WindowOptions } from '../../models/steps/options.js';
import { toReading } from '../../models/steps/reading.js';
import { openNamed, placeOn } from '../../operators/devices/place.js';
import { formatDuration } from '../../records/duration.js';
import { InputError } from '../../records/errors.js';
import { Rejection } from '../../records/streams.js';
import { formatTime } from '../../records/time-text.js';
import type { Zone } from '../../records/zones.js';
import type { Monitor } from '../monitor.js';
import { readModel, readTables } from '../filter-files.js';
import { refuseOverwrite } from '../overwrite.js';
import type { FitSettings, Job } from '../settings.js';
import { refuseConflicts } from './conflicts.js';

/** How the counts were read. */
export interface Reading {
  readonly layout: 'long' | 'wide';
  /** What the reader had to assume about the file. */
  readonly notes: readonly string[];
  /** The same for each other table, by its path. */
  readonly tables: ReadonlyMap<string, ReadonlySet<string>>;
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
  { counts, files, read = {}, columns, settings: all, typed }: Job<Omit<FitSettings, 'passes'>>,
  outputs: readonly string[],
  monitor: Monitor,
): Promise<Inputs> {
  const { step: givenStep, timezone: givenTimezone, aggregate, device, ...settings } = all;
  openNamed(device);
  const model = await readModel(files);
  const timezone = givenTimezone ?? model?.timezone;
  const source = await openCounts(counts, { ...read, ...columns, timezone, signal: monitor.signal });
  const notes = new Map<string, Set<string>>();
  const tables = await readTables(files, {
    timezone,
    warn: monitor.onWarning,
    noteOf: (path, text) => notes.set(path, (notes.get(path) ?? new Set<string>()).add(text)),
    fallback: read,
    counted: source.zones,
  });
  await refuseOverwrite(outputs, [counts, ...Object.values(files).filter((path) => path !== undefined)]);

  const known = givenStep ?? model?.step;
  const { step, basis }: Pick<Reading, 'step' | 'basis'> =
    known === undefined
      ? await stepOf(source, timezone)
      : { step: known, basis: givenStep === undefined ? 'model' : 'given' };
  refuseGap(source, step);
  const inputs: Inputs = {
    source,
    reading: { layout: source.layout, notes: source.notes, tables: notes, step, basis },
    window: { step, aggregate, timezone },
    filter: { ...settings, ...tables, model },
    placement: placeOn({ device, onDeviceWarning: monitor.onWarning }),
    zones:
      tables.zones ??
      model?.sites.flatMap(({ site, zones }) => zones.map((zone) => ({ ...zone, site }))) ??
      namedZones(source),
  };
  refuseConflicts(inputs, typed);
  return inputs;
}

/** The zones of a counts file that gives each a name beside its id. */
function namedZones({ zones, hasSite }: CountsFile): Zone[] | undefined {
  const named = [...zones].map(([zone, name]) => ({ zone, name }));
  return !hasSite && named.some(({ name }) => name) ? named : undefined;
}

/** The window would refuse it too, but only after all the work on the steps before it. */
function refuseGap({ gap }: CountsFile, step: number): void {
  if (!gap || gap[1].time - gap[0].time <= MAX_GAP_STEPS * step) return;
  const [before, after] = gap;
  throw new InputError(
    `the time ${formatTime(after)} is more than ${MAX_GAP_STEPS} steps of ${formatDuration(step)} after the one before, ` +
      `${formatTime(before)} on line ${before.place?.line}; correct the time, or use a longer --step`,
    after.place,
  );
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
