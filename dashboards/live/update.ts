import type { LiveEvent } from '../api.js';
import { mapFrameOf, timelineRowOf } from '../history/map-frame.js';
import { countBefore, type Site } from '../history/site.js';

/** Bytes in one update of a site, unless its newest step alone is larger. */
const MAX_UPDATE = 100_000;
/** Room for an event's id. */
const ID_BYTES = 40;

export const eventText = ({ type, data }: LiveEvent): string =>
  `event: ${type}\ndata: ${JSON.stringify(data)}\n\n`;
export const RESET = eventText({ type: 'reset', data: {} });

/**
 * The events that tell of changed steps, oldest first. Steps that are new or have become final come first in the
 * budget, and if they do not all fit, the update is a reset and the newest step. Revisions of provisional steps
 * fill what is left, newest first: one that is passed over is sent when it becomes final.
 *
 * @param changed whether each changed step is final, by time
 * @param told the newest step that clients have been told of
 */
export function updateOf(site: Site, changed: ReadonlyMap<number, boolean>, told: number): string[] {
  const times = site.times();
  const needed = (time: number): boolean => time > told || changed.get(time) === true;
  const order = [...changed.keys()].sort((a, b) => Number(needed(b)) - Number(needed(a)) || b - a);
  const events = new Map<number, string>();
  let bytes = 0;
  site.layout();
  for (const time of order) {
    const [frame, before] = [site.at(time), site.at(times[countBefore(times, time) - 1])];
    const totals = site.totals(time, frame);
    if (!frame || !totals) continue;
    const timeline = timelineRowOf(totals, site.totals(before?.time, before));
    const text = eventText({ type: 'frame', data: { ...mapFrameOf(site, frame, before), timeline } });
    bytes += Buffer.byteLength(text) + ID_BYTES;
    if (bytes > MAX_UPDATE && events.size > 0) {
      if (needed(time)) return [RESET, ...[...events.values()].slice(0, 1)];
      break;
    }
    events.set(time, text);
  }
  return [...events].sort(([a], [b]) => a - b).map(([, text]) => text);
}
