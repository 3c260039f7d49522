import type { Frame } from '../../records/frames.js';
import type { MapFrame, TimelineRow } from '../api.js';
import { formatTime } from '../../records/time-text.js';
import { round } from './query-text.js';
import type { Site, Totals } from './site.js';

/** More lines than this make a map unreadable. */
const MAX_MAP_FLOWS = 1000;

/** As many digits as a map can show, since these numbers are most of what a live client is sent. */
function coarse(value: number): number {
  const scale = value >= 100 ? 1 : value >= 1 ? 10 : 100;
  return Math.round(value * scale) / scale + 0;
}

/** A frame holds the moves out of its step, and a map draws those into it: the ones of the frame before. */
export function mapFrameOf(site: Site, frame: Frame, before: Frame | undefined): MapFrame {
  if (before) site.layoutWith(before);
  const { version, zones, index } = site.layoutWith(frame);
  const placeIn = (each: Frame, zone: number): number =>
    zone < 0 ? -1 : (index.get(each.zones[zone]) ?? -1);

  const count = new Array<number | null>(zones.length).fill(null);
  frame.count.forEach((value: number, zone: number) => {
    if (Number.isFinite(value)) count[placeIn(frame, zone)] = coarse(value);
  });
  const flows: [number, number, number][] = [];
  for (let k = 0; before && k < Math.min(before.flows.count.length, MAX_MAP_FLOWS); k++) {
    const moved = coarse(before.flows.count[k]);
    if (moved > 0)
      flows.push([placeIn(before, before.flows.from[k]), placeIn(before, before.flows.to[k]), moved]);
  }
  const faults = frame.faults.map(({ zone, fault }) => [placeIn(frame, zone), fault] as const);
  const { filter, site: name } = site.key;
  const time = formatTime(frame);
  return { filter, site: name, time, final: frame.final, layout: version, count, flows, faults };
}

export function timelineRowOf({ time, final, count }: Totals, before: Totals | undefined): TimelineRow {
  return { time, final, count: round(count), moves: round(before?.moves ?? 0) };
}
