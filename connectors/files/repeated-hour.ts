import type { LocalTime } from '../../records/counts.js';
import { InputError } from '../../records/errors.js';

/** Picks the moment that a row means. `zone` is undefined for a row that covers every zone. */
export type MomentPicker = (moments: readonly LocalTime[], site?: string, zone?: string) => LocalTime;

interface Passage {
  /** 0 before the clocks go back, 1 after. */
  readonly pass: number;
  /** The latest clock reading, as its first moment, and the zones read at it. */
  readonly time: number;
  readonly zones: Set<string | undefined>;
}

/** By site. It is all that a picker remembers. */
export type Passages = Map<string | undefined, Passage>;

/** Passages as JSON can hold them. */
export type SavedPassages = readonly {
  readonly site: string | null;
  readonly pass: number;
  readonly time: number;
  readonly zones: readonly (string | null)[];
}[];

export function savePassages(passages: Passages): SavedPassages {
  return [...passages].map(([site, { pass, time, zones }]) => ({
    site: site ?? null,
    pass,
    time,
    zones: [...zones].map((zone) => zone ?? null),
  }));
}

export function restorePassages(saved: SavedPassages): Passages {
  return new Map(
    saved.map(({ site, pass, time, zones }) => [
      site ?? undefined,
      { pass, time, zones: new Set(zones.map((zone) => zone ?? undefined)) },
    ]),
  );
}

/**
 * Tells the two passes through a repeated hour apart by row order. A site's second pass starts where its
 * clock goes back, or where a zone is read again at the same time. Any row outside the hour ends the
 * passage, so a file sorted by zone works as well as one sorted by time.
 */
export function momentPicker(passages: Passages = new Map()): MomentPicker {
  return (moments, site, zone) => {
    if (moments.length === 1) {
      if (passages.size > 0) passages.delete(site);
      return moments[0];
    }
    const { time } = moments[0];
    let passage = passages.get(site);
    if (!passage || Math.abs(time - passage.time) >= moments[1].time - time) {
      passage = { pass: 0, time, zones: new Set() };
    } else if (time > passage.time) {
      passage = { pass: passage.pass, time, zones: new Set() };
    } else if (time < passage.time || passage.zones.has(zone)) {
      passage = { pass: passage.pass + 1, time, zones: new Set() };
    }
    if (passage.pass > 1) {
      throw new InputError(
        'a clock change repeats this time, and the order of the rows does not tell which is meant; put them oldest first without repeats, or give the times an offset',
      );
    }
    passage.zones.add(zone);
    passages.set(site, passage);
    return moments[passage.pass];
  };
}
