import { z } from 'zod';
import { durationOption } from '../../records/components.js';
import { DAY, HOUR } from '../../records/duration.js';
import type { Estimate } from '../../records/estimates.js';
import type { GraphEvent } from '../../records/graphs.js';
import type { Row } from '../../records/streams.js';
import { sum } from '../sum.js';
import { addFlows, edgeEvents, type FlowEdges, forgetZone, noEdges } from './flow-edges.js';

/** Added to each hour's share of the mean, so that an empty hour has a logarithm. */
const FLOOR = 0.1;
/** A zone that has been absent for so many half-lives is removed. */
const ABSENCE = 4;

export const flowGraphOptions = z.strictObject({
  halfLife: durationOption
    .pipe(z.number().min(HOUR, 'must be at least 1h'))
    .prefault('7d')
    .describe('The age at which a count or a flow has half its weight.'),
  edges: z.int().min(0).max(32).default(4).describe('How many of its strongest flows each zone keeps.'),
  minChange: z
    .number()
    .min(0)
    .max(1)
    .default(0.1)
    .describe('The share by which a profile or a weight must change to be sent again.'),
});

export type FlowGraphRow = GraphEvent & Row;

interface Profile {
  readonly first: number;
  last: number;
  /** By local hour: the faded sum of the counts, the faded number of them, and when both were last faded. */
  readonly sums: Float64Array;
  readonly weights: Float64Array;
  readonly times: Float64Array;
  sent?: Record<string, number>;
}

interface State {
  readonly format: 1;
  readonly profiles: Map<string, Profile>;
  readonly edges: FlowEdges;
  /** The last step taken, the last at which changes were sent, and the last at which everything was. */
  time: number;
  sentAt: number;
  wholeAt: number;
}

export interface FlowGraphMachine {
  push(estimate: Estimate): FlowGraphRow[];
  flush(): FlowGraphRow[];
  save(): unknown;
}

/** The logarithm of each hour's mean over the mean of the hours, so a zone's size has no say. */
function featuresOf({ sums, weights }: Profile): Record<string, number> {
  const hours = [...weights.keys()].filter((hour) => weights[hour] > 0);
  const means = hours.map((hour) => sums[hour] / weights[hour]);
  const mean = sum(means) / hours.length;
  const feature = (count: number): number => (mean > 0 ? Math.log((count / mean + FLOOR) / (1 + FLOOR)) : 0);
  return Object.fromEntries(
    hours.map((hour, i) => [`h${String(hour).padStart(2, '0')}`, Number(feature(means[i]).toFixed(3))]),
  );
}

/** The root mean square of the differences. Between logarithms, that is about a share. */
function distance(now: Record<string, number>, before: Record<string, number>): number {
  const gaps = Object.entries(now).map(([name, value]) => value - (before[name] ?? 0));
  return Math.hypot(...gaps) / Math.sqrt(gaps.length);
}

/** Turns one site's final estimates into the events of a graph of its zones. */
export function flowGraphMachine(
  { halfLife, edges: most, minChange: change }: z.output<typeof flowGraphOptions>,
  site: string,
  saved?: unknown,
): FlowGraphMachine {
  const fresh = { format: 1, profiles: new Map(), edges: noEdges(), time: -Infinity };
  const state = (saved ?? { ...fresh, sentAt: -Infinity, wholeAt: -Infinity }) as State;
  if (state.format !== 1) throw new Error(`the saved flow graph has format ${state.format}, and not 1`);
  const { profiles, edges } = state;
  const fading = (age: number): number => 2 ** (-age / halfLife);

  function count({ time, offset, occupancy }: Estimate): void {
    const hour = ((Math.floor((time + offset * 60_000) / HOUR) % 24) + 24) % 24;
    for (const { zone, count } of occupancy) {
      let profile = profiles.get(zone);
      if (!profile) {
        const [sums, weights, times] = [0, 0, time].map((value) => new Float64Array(24).fill(value));
        profiles.set(zone, (profile = { first: time, last: time, sums, weights, times }));
      }
      const kept = fading(time - profile.times[hour]);
      profile.sums[hour] = kept * profile.sums[hour] + Math.max(0, count);
      profile.weights[hour] = kept * profile.weights[hour] + 1;
      profile.times[hour] = profile.last = time;
    }
  }

  function changes(time: number): GraphEvent[] {
    // Now and then all is sent, for a reader that has joined since or has lost its state.
    const whole = time - state.wholeAt >= Math.max(halfLife, DAY);
    const events: GraphEvent[] = [];
    for (const [id, profile] of profiles) {
      if (time - profile.last > ABSENCE * halfLife) {
        profiles.delete(id);
        forgetZone(edges, id);
        if (profile.sent) events.push({ id, remove: true });
      } else if (profile.last - profile.first >= DAY) {
        const features = featuresOf(profile);
        if (whole || !profile.sent || distance(features, profile.sent) > change)
          events.push({ id, features: { ...(profile.sent = features) } });
      }
    }
    if (whole && events.length > 0) state.wholeAt = time;
    const isNode = (zone: string): boolean => profiles.get(zone)?.sent !== undefined;
    return events.concat(edgeEvents(edges, { most, change, whole, isNode }));
  }

  return {
    push(estimate) {
      const { time, offset, final, flows } = estimate;
      if (!final || time <= state.time) return [];
      count(estimate);
      const inside = flows.filter(({ from, to }) => from !== to && profiles.has(from) && profiles.has(to));
      addFlows(edges, inside, fading(time - state.time), most);
      state.time = time;
      if (time - state.sentAt < HOUR) return [];
      state.sentAt = time;
      return changes(time).map((event) => ({ time, offset, site, ...event }));
    },
    flush: () => [],
    save: () => state,
  };
}
