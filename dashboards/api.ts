// What the browser app asks, and what it is told. The server answers over HTTP, and a report from its own data.
// Every time is ISO 8601 on the site's own clock.
import type { Convergence } from '../records/estimates.js';
import type { ZoneShape } from '../records/frames.js';
import type { About } from '../records/view.js';

export interface SiteSummary {
  readonly filter: string;
  readonly site: string;
  /** The oldest and newest steps that are kept. */
  readonly first: string;
  readonly last: string;
  /** The newest final step. There is none during the warm-up. */
  readonly lastFinal?: string;
}

export interface Overview extends About {
  /** Empty until a first step has been estimated. */
  readonly sites: readonly SiteSummary[];
}

/** Both default to the first that there is. */
export interface SiteQuery {
  readonly filter?: string;
  readonly site?: string;
}

/** From `since`, and before `until`. */
export interface RangeQuery extends SiteQuery {
  readonly since?: string;
  readonly until?: string;
}

export interface PageQuery {
  readonly limit?: number;
  /** The `next` of the page before. */
  readonly after?: string;
}

export interface Page<Row> {
  readonly rows: readonly Row[];
  readonly next?: string;
}

export interface SiteLayout {
  /** Changes whenever `zones` does. */
  readonly version: string;
  readonly zones: readonly ZoneShape[];
}

/** What the map draws of one step. Numbers go by the index of the layout's zones, and null is no value. */
export interface MapFrame {
  readonly filter: string;
  readonly site: string;
  readonly time: string;
  readonly final: boolean;
  /** If it is not the version in hand, ask for the layout again. */
  readonly layout: string;
  readonly count: readonly (number | null)[];
  /** The largest moves into this step from the one before, largest first. An index of -1 is `outside`. */
  readonly flows: readonly (readonly [from: number, to: number, count: number])[];
  readonly faults: readonly (readonly [zone: number, fault: 'stuck' | 'dead'])[];
}

export interface TimelineRow {
  readonly time: string;
  readonly final: boolean;
  /** The site's estimated total, and its moves into this step. */
  readonly count: number;
  readonly moves: number;
}

/** After downsampling, a row is the mean of several steps, is named by the first, and is final if all are. */
export interface HistoryRow {
  readonly time: string;
  readonly zone: string;
  readonly count: number;
  readonly lower: number;
  readonly upper: number;
  readonly final: boolean;
  readonly raw?: number;
  readonly truth?: number;
  readonly fault?: 'stuck' | 'dead';
}

export interface ForecastRow {
  readonly time: string;
  readonly horizon: number;
  readonly zone: string;
  readonly count: number;
  readonly lower: number;
  readonly upper: number;
}

/** Summed over the steps that start in the range. Either end may be `outside`. */
export interface FlowRow {
  readonly from: string;
  readonly to: string;
  readonly count: number;
}

/** One spell of one alert. It is firing until it has `resolved`. */
export interface AlertRow {
  readonly id: string;
  readonly site: string;
  readonly rule: string;
  readonly severity: 'info' | 'warning' | 'critical';
  /** A zone, or `from → to` for a flow; absent for the whole site. */
  readonly zone?: string;
  /** If `zone` is a node of this classifier. */
  readonly classifier?: string;
  /** If it is about a cause, as when it stands for all the alerts that share one. `zone` then repeats it. */
  readonly cause?: string;
  readonly diagnosis?: string;
  readonly message: string;
  readonly fired: string;
  readonly resolved?: string;
}

export interface PipelineView {
  readonly phase: 'starting' | 'running' | 'draining' | 'ended';
  readonly health: 'ok' | 'degraded' | 'stuck';
  /** The server's clock, in UTC like the next two. Rates are differences between two views. */
  readonly now: string;
  readonly startedAt: string;
  readonly lastCheckpointAt?: string;
  readonly device: string;
  readonly components: readonly {
    readonly name: string;
    readonly role: 'source' | 'operator' | 'sink';
    readonly type: string;
    /** Streams, such as `steps` or `crowd.occupancy`. */
    readonly from: readonly string[];
    readonly records: number;
    readonly queued: number;
    readonly deadLetters: number;
  }[];
  readonly siteCount: number;
  /** Failed sites first, then those furthest behind; at most 100. */
  readonly sites: readonly {
    readonly site: string;
    /** The latest event time read. Its distance from `now` is the lag. */
    readonly latest?: string;
    readonly backlog: number;
    readonly failure?: string;
    /** Of the newest step, with the number of final steps that did not converge since the start. */
    readonly solver?: Convergence & { readonly method: string; readonly unconverged: number };
  }[];
  /** The latest 50 by event time, latest first. */
  readonly deadLetters: readonly {
    readonly time?: string;
    readonly site?: string;
    readonly component: string;
    readonly kind: string;
    readonly reason: string;
    readonly origin?: string;
    readonly record: string;
  }[];
}

/** Each method is the route `GET /api/NAME`, with its argument as the query string. */
export interface Queries {
  overview(): Promise<Overview>;
  layout(query: SiteQuery): Promise<SiteLayout>;
  /** The step at or before `time`; by default the newest. */
  frame(query: SiteQuery & { readonly time?: string }): Promise<MapFrame>;
  /** A row for each step. */
  timeline(query: RangeQuery & PageQuery): Promise<Page<TimelineRow>>;
  /** Of one zone or all, oldest first. `points` downsamples the range to at most that many rows a zone. */
  history(
    query: RangeQuery & PageQuery & { readonly zone?: string; readonly points?: number },
  ): Promise<Page<HistoryRow>>;
  /** As made at the step at or before `time`; by default the newest. */
  forecast(query: SiteQuery & { readonly zone: string; readonly time?: string }): Promise<Page<ForecastRow>>;
  /** Largest first. With `zone`, only the moves into it and out of it. */
  flows(query: RangeQuery & { readonly zone?: string; readonly limit?: number }): Promise<Page<FlowRow>>;
  /** Those that are firing, then the rest, each newest first. Without `site`, of every site. */
  alerts(query: Pick<SiteQuery, 'site'> & PageQuery): Promise<Page<AlertRow>>;
}

/** What `GET /api/events?filter=&site=` sends: `type` is the event's name, and `data` its JSON. */
export type LiveEvent =
  /** A step of the chosen site is new or revised. On a large site, a provisional revision may be passed over. */
  | { readonly type: 'frame'; readonly data: MapFrame & { readonly timeline: TimelineRow } }
  /** An alert of any site fired or resolved. */
  | { readonly type: 'alert'; readonly data: AlertRow }
  /** Events were missed, or the list of sites has changed: ask for everything again. */
  | { readonly type: 'reset'; readonly data: Record<string, never> };
