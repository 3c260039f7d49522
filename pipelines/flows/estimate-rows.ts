import type { Output } from '../../records/components.js';
import type { Estimate } from '../../records/estimates.js';
import { isNotable } from './surprises.js';

/** A smaller probability is given as 0, since plain decimals would take hundreds of digits. */
const LEAST_PROBABILITY = 1e-12;

/** The streams of rows that are drawn from final estimates. */
export const ESTIMATE_ROWS = {
  occupancy: {
    kind: 'occupancy',
    summary: 'How many were in each zone at each final step, with a 90% interval.',
    rows: ({ final, time, offset, site, occupancy }) =>
      final
        ? occupancy.map(({ zone, count, lower, upper }) => ({
            time,
            offset,
            site,
            zone,
            count,
            lower,
            upper,
          }))
        : [],
  },
  flows: {
    kind: 'flows',
    summary: 'The moves from each final step to the next, stays included.',
    rows: ({ final, time, offset, site, flows }) =>
      final ? flows.map(({ from, to, count }) => ({ time, offset, site, from, to, count })) : [],
  },
  forecasts: {
    kind: 'forecasts',
    summary: 'The forecasts that were made at each step, sent when that step is final.',
    rows: ({ final, site, forecasts }) =>
      final
        ? forecasts.map(({ time, offset, horizon, zone, count, lower, upper }) => ({
            time,
            offset,
            site,
            horizon,
            zone,
            count,
            lower,
            upper,
          }))
        : [],
  },
  surprises: {
    kind: 'surprises',
    summary: 'Readings with a probability under 0.001, and faulty counters, sent when their step is final.',
    rows: ({ final, time, offset, site, surprises }) =>
      (final ? surprises.filter(isNotable) : []).map(({ probability, ...surprise }) => ({
        time,
        offset,
        site,
        ...surprise,
        probability: probability < LEAST_PROBABILITY ? 0 : probability,
      })),
  },
} as const satisfies Record<string, Output<Estimate>>;
