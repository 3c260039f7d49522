import type { BaseMap } from './base-map.js';
import type { Grouping } from './groups.js';
import type { Point } from './plane.js';
import type { ZoneMapProps } from './props.js';
import { amount, counted } from './scales.js';

/** Whatever the picture leaves out or merges, in words. */
export function notesOf(
  { frame, layout, alerting }: ZoneMapProps,
  grouping: Grouping,
  base: BaseMap,
  isShown: (at: Point) => boolean,
): string[] {
  const unplaced = [...layout.zones.keys()].filter((zone) => grouping.groupOf[zone] < 0);
  const hidden = unplaced.reduce((sum, zone) => sum + (frame.count[zone] ?? 0), 0);
  const alerts = unplaced.filter((zone) => alerting.has(layout.zones[zone].zone)).length;
  const outside = (end: 0 | 1): number =>
    frame.flows.reduce((sum, flow) => sum + (flow[end] < 0 ? flow[2] : 0), 0);
  const [entered, left] = [outside(0), outside(1)];
  const beyond = grouping.groups.flatMap(({ at, zones }) => (isShown(at) ? [] : zones));
  const alertsBeyond = beyond.filter((zone) => alerting.has(layout.zones[zone].zone)).length;
  return [
    base.state === 'failed' && 'The base map could not be loaded.',
    base.patchy && 'Parts of the base map could not be loaded.',
    unplaced.length > 0 &&
      `${counted(unplaced.length, 'zone')} with no position: ${amount(hidden)} present` +
        (alerts > 0 ? `, ${amount(alerts)} alerting` : ''),
    beyond.length > 0 &&
      `${counted(beyond.length, 'zone')} out of view` +
        (alertsBeyond > 0 ? `, ${amount(alertsBeyond)} alerting` : ''),
    entered + left > 0 && `${amount(entered)} from outside, ${amount(left)} to outside`,
    grouping.groups.length + unplaced.length < layout.zones.length &&
      'Close zones are grouped. Zoom in to part them.',
  ].filter((note) => typeof note === 'string');
}
