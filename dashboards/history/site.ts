import { InputError, quote } from '../../records/errors.js';
import type { Column, Frame, Frames, SiteKey, ZoneShape } from '../../records/frames.js';
import { leading } from '../../records/leading.js';
import { formatTime } from '../../records/time-text.js';
import type { RangeQuery } from '../api.js';
import { type Layout, layoutOf } from './layout.js';
import { QueryError, readTime } from './query-text.js';

/** One query reads at most this many steps, and this many zones times steps. */
export const MAX_STEPS = 20_000;
const MAX_CELLS = 25_000_000;

export const keyText = ({ filter, site }: SiteKey): string => JSON.stringify([filter, site]);

/** How many of the sorted times are before `time`. */
export function countBefore(times: readonly number[], time: number): number {
  return leading(times, (each) => each < time);
}

export interface Totals {
  readonly time: string;
  readonly final: boolean;
  readonly count: number;
  /** From this step to the next. */
  readonly moves: number;
}

function sum(column: Column): number {
  let total = 0;
  for (const value of column) if (Number.isFinite(value)) total += value;
  return total;
}

/** One site's frames, with what is worth remembering of them. Any frame may expire while a query pauses. */
export class Site {
  /** Of final steps only. It is no longer than the list of kept steps. */
  private readonly finals = new Map<number, Totals>();
  private readonly seen = new Set<string>();
  private laidOut?: { shapes: readonly ZoneShape[]; seen: number; layout: Layout };

  constructor(
    readonly key: SiteKey,
    private readonly frames: Frames,
    private readonly shapes: (key: SiteKey) => readonly ZoneShape[],
  ) {}

  times(): readonly number[] {
    const times = this.frames.times(this.key);
    if (this.finals.size > times.length)
      for (const time of this.finals.keys()) if (!(time >= times[0])) this.finals.delete(time);
    return times;
  }

  at(time: number | undefined): Frame | undefined {
    return time === undefined ? undefined : this.frames.at(this.key, time);
  }

  /** The places in `times` of a range's first step and of the one after its last. */
  span(times: readonly number[], query: RangeQuery): [number, number] {
    const since = readTime(query.since, 'since') ?? -Infinity;
    const until = readTime(query.until, 'until') ?? Infinity;
    if (since > until) throw new InputError('since is after until');
    return [countBefore(times, since), countBefore(times, until)];
  }

  /** The step at or before a time, by default the newest, with the time of the step before it. */
  stepAt(given: string | undefined): { frame: Frame; before?: number } {
    const [times, time] = [this.times(), readTime(given, 'time') ?? Infinity];
    const place = leading(times, (each) => each <= time) - 1;
    const frame = this.at(times[place]);
    if (frame) return { frame, before: times[place - 1] };
    const first = this.totals(times[0]);
    throw new QueryError(404, `no step that early is kept${first ? `; the first is ${first.time}` : ''}`);
  }

  totals(time: number | undefined, inHand?: Frame): Totals | undefined {
    const known = time === undefined ? undefined : this.finals.get(time);
    const frame = known ? undefined : (inHand ?? this.at(time));
    if (!frame) return known;
    const { final, count, moves = sum(frame.flows.count) } = frame;
    const totals = { time: formatTime(frame), final, count: sum(count), moves };
    if (final) this.finals.set(frame.time, totals);
    return totals;
  }

  forget(time: number): void {
    this.finals.delete(time);
  }

  /** Zones join a site and stay, so its newest frame names them all, and no others need be read. */
  layout(): Layout {
    return this.layoutWith(this.at(this.times().at(-1)));
  }

  /** The layout, grown if need be to hold this frame's zones. */
  layoutWith(frame: Frame | undefined): Layout {
    for (const zone of frame?.zones ?? []) this.seen.add(zone);
    const [shapes, old] = [this.shapes(this.key), this.laidOut];
    if (
      old &&
      (old.shapes === shapes || old.shapes.length + shapes.length === 0) &&
      old.seen === this.seen.size
    )
      return old.layout;
    this.laidOut = { shapes, seen: this.seen.size, layout: layoutOf(shapes, this.seen) };
    return this.laidOut.layout;
  }

  /** A zone that only old frames have is known once one of them has been shown. */
  requireZone(zone: string, layout = this.layout()): void {
    if (!layout.index.has(zone))
      throw new QueryError(404, `the site ${quote(this.key.site)} has no zone ${quote(zone)}`);
  }
}

export function stepsAllowed({ zones }: Layout): number {
  return Math.min(MAX_STEPS, Math.floor(MAX_CELLS / Math.max(1, zones.length)));
}
