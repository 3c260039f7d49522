import type { Column, FilterFrame, Frame, Frames } from '../../records/frames.js';
import { OUTSIDE } from '../../records/zones.js';
import { columnOf, frameFlows } from '../view/frames.js';
import { cellOf, isShown, type Layer, layerOf, MAX_LAYER_ROWS, rowsOf, type StepRow } from './layers.js';

/** The name that stands for the workers' filter, which no message gives. */
export const TOPICS = 'topics';

/** No operator can have such a name. Occupancy is kept under its own only until its step is shown. */
const filterOf = (layer: Layer): string => `$${layer}`;

/** The layers of one step that have new rows, each with all its rows. */
type Draft = Map<Layer, Map<string, StepRow>>;

export interface Folder {
  /** False if the row's step has too many of its kind. */
  add(row: StepRow): boolean;
  /** How many rows are in memory. */
  held(): number;
  /** The frames that have changed. They must be in `frames` before more is added. */
  take(): FilterFrame[];
}

/** A column of one frame's zones, by the index of other zones. */
function realigned(from: Frame | undefined, zones: readonly string[]): (column?: Column) => Column {
  const index = new Map(from?.zones.map((zone, i) => [zone, i]));
  return (column) => columnOf(zones, (zone) => column?.[index.get(zone) ?? -1]);
}

function joined(occupancy: Frame, other: (layer: Layer) => Frame | undefined): Frame {
  const index = new Map(occupancy.zones.map((zone, i) => [zone, i]));
  const known = (zone: string): boolean => zone === OUTSIDE || index.has(zone);
  const flows = rowsOf('flows', other('flows')).filter(({ from, to }) => known(from) && known(to));
  const counts = other('counts');
  return {
    ...occupancy,
    ...frameFlows(flows, index),
    raw: realigned(counts, occupancy.zones)(counts?.raw),
    faults: rowsOf('surprises', other('surprises')).flatMap(({ zone = '', fault }) => {
      const at = index.get(zone);
      return fault && at !== undefined ? [{ zone: at, fault }] : [];
    }),
  };
}

/**
 * Folds rows, in any order and however often repeated, into what `frames` holds. No message marks the end of a step,
 * so the newest is shown once it has as many zones as the one before, or else when a later one begins.
 */
export function frameFolder(frames: Frames): Folder {
  /** By site and time. */
  const drafts = new Map<string, Map<number, Draft>>();
  let held = 0;
  const shown = (site: string, time = NaN): Frame | undefined => frames.at({ filter: TOPICS, site }, time);
  const stored = (layer: Layer, site: string, time: number): Frame | undefined =>
    (layer === 'occupancy' ? shown(site, time) : undefined) ??
    frames.at({ filter: filterOf(layer), site }, time);

  function cellsOf(layer: Layer, site: string, time: number): Map<string, StepRow> {
    const steps = drafts.get(site) ?? new Map<number, Draft>();
    const draft: Draft = steps.get(time) ?? new Map();
    let cells = draft.get(layer);
    if (cells) return cells;
    const earlier = rowsOf(layer, stored(layer, site, time)) as StepRow[];
    cells = new Map(earlier.map((row) => [cellOf(row), row]));
    held += cells.size;
    drafts.set(site, steps.set(time, draft.set(layer, cells)));
    return cells;
  }

  function* changes(site: string, steps: ReadonlyMap<number, Draft>): Generator<FilterFrame> {
    const occupied = (): number[] =>
      [...steps.keys()].filter((time) => steps.get(time)?.has('occupancy')).sort((a, b) => a - b);
    const waiting = frames.times({ filter: filterOf('occupancy'), site }).at(-1);
    if (waiting !== undefined && occupied().length > 0 && !shown(site, waiting))
      cellsOf('occupancy', site, waiting);
    const [last, before] = occupied().reverse();
    const lastShown = frames.times({ filter: TOPICS, site }).at(-1);
    const expected = (): number =>
      steps.get(before)?.get('occupancy')?.size ?? shown(site, lastShown)?.zones.length ?? 0;

    for (const [time, draft] of [...steps].sort(([a], [b]) => a - b)) {
      const made = new Map([...draft].map(([layer, cells]) => [layer, layerOf([...cells.values()])]));
      const own = made.get('occupancy');
      const short = own && time === last && time > (lastShown ?? -Infinity) && own.zones.length < expected();
      for (const [layer, frame] of made) if (frame !== own || short) yield { filter: filterOf(layer), frame };
      if (short || (made.size === 1 && made.has('forecasts'))) continue;
      const occupancy = own ?? shown(site, time);
      if (occupancy)
        yield {
          filter: TOPICS,
          frame: joined(occupancy, (layer) => made.get(layer) ?? stored(layer, site, time)),
        };
    }
  }

  return {
    add(row) {
      if (!isShown(row)) return true;
      const [cells, cell] = [cellsOf(row.kind, row.site, row.time), cellOf(row)];
      if (!cells.has(cell)) {
        if (cells.size >= MAX_LAYER_ROWS) return false;
        held++;
      }
      cells.set(cell, row);
      return true;
    },
    held: () => held,
    take() {
      const changed = [...drafts].flatMap(([site, steps]) => [...changes(site, steps)]);
      drafts.clear();
      held = 0;
      return changed;
    },
  };
}

/** A forecast does not say when it was made, but the step's own are those for the next targets, in order. */
function forecastsAt(frames: Frames, { site, time, zones }: Frame): Frame['forecasts'] {
  const key = { filter: filterOf('forecasts'), site };
  const targets = frames.times(key).filter((target) => target > time);
  const nextStep = frames.times({ filter: TOPICS, site }).find((step) => step > time) ?? Infinity;
  const forecasts: Frame['forecasts'][number][] = [];
  for (const target of targets[0] <= nextStep ? targets : []) {
    const layer = frames.at(key, target);
    const band = layer?.forecasts[forecasts.length];
    if (!band?.count.length) break;
    const own = realigned(layer, zones);
    forecasts.push({ ...band, count: own(band.count), lower: own(band.lower), upper: own(band.upper) });
  }
  return forecasts;
}

/** What the dashboard sees of folded frames. Few readers want a frame's forecasts, so they are found when asked for. */
export function shownFrames(frames: Frames): Frames {
  return {
    sites: () => frames.sites().filter(({ filter }) => filter === TOPICS),
    times: (key) => (key.filter === TOPICS ? frames.times(key) : []),
    at(key, time) {
      const frame = key.filter === TOPICS ? frames.at(key, time) : undefined;
      let forecasts: Frame['forecasts'] | undefined;
      // Spreading the frame would read its flows, which the store also leaves until they are asked for.
      return (
        frame &&
        (Object.defineProperties(
          {},
          {
            ...Object.getOwnPropertyDescriptors(frame),
            forecasts: { enumerable: true, get: () => (forecasts ??= forecastsAt(frames, frame)) },
          },
        ) as Frame)
      );
    },
  };
}
