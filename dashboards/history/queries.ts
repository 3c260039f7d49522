import type { Frames, SiteKey, ZoneShape } from '../../records/frames.js';
import { leading } from '../../records/leading.js';
import type { AlertEvent } from '../../records/streams.js';
import { formatTime } from '../../records/time-text.js';
import type { Overview, PageQuery, Queries, SiteSummary, TimelineRow } from '../api.js';
import { alertPage } from './alerts.js';
import { flowTotals } from './flow-totals.js';
import { mapFrameOf, timelineRowOf } from './map-frame.js';
import { createPace } from './pace.js';
import { readCursor, round } from './query-text.js';
import { countBefore, type Site, stepsAllowed } from './site.js';
import { createSites } from './sites.js';
import { zoneHistory } from './zone-history.js';

export const DEFAULT_PAGE = 1000;
export const MAX_PAGE = 10_000;

export interface QuerySource {
  readonly frames: Frames;
  readonly about: Omit<Overview, 'sites'>;
  shapes(key: SiteKey): readonly ZoneShape[];
  alerts(): Iterable<AlertEvent>;
}

function limited<Query extends PageQuery>(query: Query): Query & { readonly limit: number } {
  return { ...query, limit: query.limit ?? DEFAULT_PAGE };
}

function summaryOf(site: Site): SiteSummary[] {
  const times = site.times();
  const finals = leading(times, (time) => site.totals(time)?.final ?? true);
  const [first, last, lastFinal] = [0, times.length - 1, finals - 1].map((i) => site.totals(times[i])?.time);
  return first && last ? [{ ...site.key, first, last, lastFinal }] : [];
}

/** Answers the dashboard's queries from frames, on a server or in a browser. Long queries pause as they go. */
export function createQueries(
  source: QuerySource,
  sites = createSites(source.frames, (key) => source.shapes(key)),
): Queries {
  const pace = createPace();
  return {
    async overview() {
      const summaries: SiteSummary[] = [];
      for await (const key of pace(sites.keys())) summaries.push(...summaryOf(sites.peek(key)));
      return { ...source.about, sites: summaries };
    },

    async layout(query) {
      const { version, zones } = sites.find(query).layout();
      return { version, zones };
    },

    async frame(query) {
      const site = sites.find(query);
      const { frame, before } = site.stepAt(query.time);
      // An old step is drawn on the layout of now.
      if (query.time !== undefined) site.layout();
      return mapFrameOf(site, frame, site.at(before));
    },

    async timeline(query) {
      const site = sites.find(query);
      const times = site.times();
      const [first, end] = site.span(times, query);
      const start = Math.max(first, countBefore(times, readCursor(query.after, 1)?.[0] ?? -Infinity));
      const stop = Math.min(end, start + Math.min(limited(query).limit, stepsAllowed(site.layout())));
      const rows: TimelineRow[] = [];
      let before = site.totals(times[start - 1]);
      for await (const time of pace(times.slice(start, stop))) {
        const totals = site.totals(time);
        if (totals) rows.push(timelineRowOf(totals, before));
        before = totals;
      }
      return stop < end ? { rows, next: `${times[stop]}` } : { rows };
    },

    history: async (query) => zoneHistory(sites.find(query), limited(query), pace),

    async forecast({ zone, ...query }) {
      const site = sites.find(query);
      site.requireZone(zone);
      const { zones, forecasts } = site.stepAt(query.time).frame;
      const i = zones.indexOf(zone);
      const rows = forecasts.map((each, k) => {
        const [count, lower, upper] = [each.count, each.lower, each.upper].map((column) => round(column[i]));
        return { time: formatTime(each), horizon: k + 1, zone, count, lower, upper };
      });
      return { rows: rows.filter(({ count, lower, upper }) => Number.isFinite(count + lower + upper)) };
    },

    flows: async (query) => ({ rows: await flowTotals(sites.find(query), limited(query), pace) }),

    alerts: async (query) => alertPage(source.alerts(), limited(query)),
  };
}
