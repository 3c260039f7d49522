import type { Timed } from './collector.js';

/** How many different times it takes to confirm a jump. The many records of one wide row are one witness. */
export const WITNESSES = 3;

/** The most records of a site that may be in quarantine: enough for WITNESSES rows of the most zones. */
export const MAX_SUSPECTS = 1_000_000;

/** The most groups in quarantine. Only a site's first records can form more than one. */
export const MAX_GROUPS = 16;

/** Records whose times are in doubt, and near enough to each other to be of one stream. */
export interface Suspects<T extends Timed> {
  /** In order of arrival. */
  readonly records: T[];
  /** The first WITNESSES different times. */
  readonly times: number[];
  /** The index of the earliest record. */
  first: number;
  latest: number;
}

export const earliestOf = <T extends Timed>({ records, first }: Suspects<T>): T => records[first];

export const countSuspects = (groups: readonly Suspects<Timed>[]): number =>
  groups.reduce((total, { records }) => total + records.length, 0);

/** Adds a record to the first group that is within `distance` of it, or else to a new one. */
export function suspect<T extends Timed>(groups: Suspects<T>[], record: T, distance: number): Suspects<T> {
  const { time } = record;
  let group = groups.find((other) => Math.abs(time - earliestOf(other).time) <= distance);
  if (!group) groups.push((group = { records: [], times: [], first: 0, latest: time }));
  group.records.push(record);
  if (time < earliestOf(group).time) group.first = group.records.length - 1;
  if (group.times.length < WITNESSES && !group.times.includes(time)) group.times.push(time);
  group.latest = Math.max(group.latest, time);
  return group;
}

/** The group with the most witnesses, and the earliest of those. */
export function likeliest<T extends Timed>(groups: readonly Suspects<T>[]): Suspects<T> | undefined {
  return groups
    .toSorted((a, b) => b.times.length - a.times.length || earliestOf(a).time - earliestOf(b).time)
    .at(0);
}
