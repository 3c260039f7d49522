import type { Band, Frame } from '../../records/frames.js';

/** Flows are thinned no further than this many a step. After that, steps go. */
const FEWEST_FLOWS = 100;
/** About what a frame's own objects take, apart from its arrays. */
const FRAME_BYTES = 600;

/** What had to be left out. */
export interface Omissions {
  /** The most flows that a step keeps, if any has lost some. */
  flows?: number;
  /** The most steps that a site keeps, if any has lost some. */
  steps?: number;
  /** Sites that have no step at all. */
  readonly sites: Set<string>;
}

const bandBytes = ({ count, lower, upper }: Band): number =>
  count.byteLength + lower.byteLength + upper.byteLength;

function sizeOf(frame: Frame): number {
  const names = frame.zones.reduce((sum, zone) => sum + zone.length + 3, 0);
  const bands = [frame, ...frame.forecasts].reduce((sum, band) => sum + bandBytes(band), 0);
  return FRAME_BYTES + names + bands + frame.raw.byteLength + 12 * frame.flows.count.length;
}

/**
 * Holds a run's frames within a budget of bytes. When they no longer fit, every step keeps fewer flows; then each
 * site keeps only its latest steps; and if one step a site is still too much, the sites that came last go.
 */
export class Keeper {
  /** Each site's frames, oldest first. */
  readonly sites = new Map<string, Frame[]>();
  readonly omitted: Omissions = { sites: new Set() };
  bytes = 0;

  constructor(private readonly budget: number) {}

  add(frame: Frame): void {
    if (this.omitted.sites.has(frame.site)) return;
    const frames = this.sites.get(frame.site) ?? [];
    this.sites.set(frame.site, frames);
    frames.push(this.thinned(frame));
    this.bytes += sizeOf(frames[frames.length - 1]);
    this.dropOldest(frames);
    this.shrinkTo(this.budget);
  }

  shrinkTo(budget: number): void {
    const { sites, omitted } = this;
    while (this.bytes > budget) {
      const all = [...sites.values()];
      const flows = all.flat().reduce((most, frame) => Math.max(most, frame.flows.count.length), 0);
      const steps = all.reduce((most, { length }) => Math.max(most, length), 0);
      if (flows > FEWEST_FLOWS) {
        omitted.flows = Math.max(FEWEST_FLOWS, 50 * Math.floor((0.75 * flows) / 50));
        for (const frames of all) frames.forEach((frame, i) => this.thin(frames, i, frame));
      } else if (steps > 1) {
        omitted.steps = Math.floor(0.95 * steps);
        for (const frames of all) this.dropOldest(frames);
      } else {
        const [site, [frame]] = [...sites][sites.size - 1];
        this.bytes -= sizeOf(frame);
        sites.delete(site);
        omitted.sites.add(site);
      }
    }
  }

  private thin(frames: Frame[], index: number, frame: Frame): void {
    frames[index] = this.thinned(frame);
    this.bytes -= 12 * (frame.flows.count.length - frames[index].flows.count.length);
  }

  private thinned(frame: Frame): Frame {
    const { from, to, count } = frame.flows;
    const most = this.omitted.flows ?? Infinity;
    if (count.length <= most) return frame;
    return {
      ...frame,
      flows: { from: from.slice(0, most), to: to.slice(0, most), count: count.slice(0, most) },
    };
  }

  private dropOldest(frames: Frame[]): void {
    while (frames.length > (this.omitted.steps ?? Infinity)) this.bytes -= sizeOf(frames.shift() as Frame);
  }
}
