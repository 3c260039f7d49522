import { useMemo } from 'preact/hooks';
import { DAY } from '../../../records/duration.js';
import { OUTSIDE } from '../../../records/zones.js';
import type { FlowRow, MapFrame, SiteLayout, TimelineRow } from '../../api.js';
import type { Board, ChosenSite } from '../board.js';
import { utc } from '../clock.js';
import type { Answer } from '../data/asker.js';
import { useAnswer } from '../data/hooks.js';

/** A frame with the layout that its indices belong to. */
export interface Scene {
  readonly layout: SiteLayout;
  readonly frame: MapFrame;
  readonly indexOf: ReadonlyMap<string, number>;
  /** Whether the frame's flows are a sum over a period, which needs a scale of its own. */
  readonly summed: boolean;
}

/** The steps whose moves are summed: those that start from `since`, and before `until`. */
export interface Period {
  readonly since: string;
  readonly until: string;
  readonly text: string;
}

const MOST_FLOWS = 1000;

export function periodOf(timeline: readonly TimelineRow[], at: number, day: boolean): Period {
  const until = Date.parse(timeline[at].time);
  const since = day ? until - DAY : Date.parse(timeline[Math.max(0, at - 1)].time);
  return { since: utc(since), until: utc(until), text: day ? 'last 24 h' : 'this step' };
}

export function nameIn({ layout, indexOf }: Scene, zone: string): string {
  return layout.zones[indexOf.get(zone) ?? -1]?.name || zone;
}

/** The zones that a name stands for: itself, or the two ends of an alert's `from → to`. */
export function zonesNamed({ indexOf }: Scene, name: string | undefined): string[] {
  if (name === undefined) return [];
  return indexOf.has(name) ? [name] : name.split(' → ').filter((zone) => indexOf.has(zone));
}

function indexed(rows: readonly FlowRow[], indexOf: Scene['indexOf']): MapFrame['flows'] {
  return rows.flatMap(({ from, to, count }) => {
    const [a, b] = [from, to].map((zone) => (zone === OUTSIDE ? -1 : indexOf.get(zone)));
    return a === undefined || b === undefined || a === b ? [] : [[a, b, count] as const];
  });
}

/** With `summed`, the frame's flows are those of that period. */
export function useScene(
  { feed, resets }: Board,
  site: ChosenSite,
  row: TimelineRow,
  summed?: Period,
): Answer<Scene> {
  const kept = useMemo<{ zones?: Omit<Scene, 'frame' | 'summed'> }>(() => ({}), [site.id, resets]);
  return useAnswer(site.id, [row, summed?.since, resets], async () => {
    const ask = (): Promise<MapFrame> => feed.frame({ ...site.query, time: row.time });
    let frame = site.watch.frameOf(row) ?? (await ask());
    if (kept.zones?.layout.version !== frame.layout) {
      const layout = await feed.layout(site.query);
      kept.zones = { layout, indexOf: new Map(layout.zones.map(({ zone }, at) => [zone, at])) };
      if (layout.version !== frame.layout) frame = await ask();
      if (layout.version !== frame.layout) throw new Error('the site’s zones are changing');
    }
    if (summed) {
      const { since, until } = summed;
      const { rows } = await feed.flows({ ...site.query, since, until, limit: MOST_FLOWS });
      frame = { ...frame, flows: indexed(rows, kept.zones.indexOf) };
    }
    return { ...kept.zones, frame, summed: summed !== undefined };
  });
}
