import type { Frame, Frames, SiteKey } from '../../records/frames.js';
import { countBefore, keyText } from './site.js';

export interface MemoryFrames extends Frames {
  /** Replaces any frame of the same filter, site and time. */
  put(filter: string, frame: Frame): void;
}

/** Frames in memory: the newest `maxSteps` of each site. */
export function memoryFrames(maxSteps = Infinity): MemoryFrames {
  const sites = new Map<string, { key: SiteKey; times: number[]; frames: Map<number, Frame> }>();
  return {
    sites: () => [...sites.values()].map(({ key }) => key),
    times: (key) => sites.get(keyText(key))?.times.slice() ?? [],
    at: (key, time) => sites.get(keyText(key))?.frames.get(time),
    put(filter, frame) {
      const key = { filter, site: frame.site };
      let site = sites.get(keyText(key));
      if (!site) sites.set(keyText(key), (site = { key, times: [], frames: new Map() }));
      const { times, frames } = site;
      if (!frames.has(frame.time)) times.splice(countBefore(times, frame.time), 0, frame.time);
      frames.set(frame.time, frame);
      for (const time of times.splice(0, Math.max(0, times.length - maxSteps))) frames.delete(time);
    },
  };
}
