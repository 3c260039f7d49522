import type { FittedModel } from '../../models/collective/model.js';
import type { Frames, SiteKey, ZoneShape } from '../../records/frames.js';
import type { Zone } from '../../records/zones.js';
import { readModel } from '../filter-files.js';
import { type Plan, type PlanNode, upstreamOf } from '../plan.js';
import { readShapes, type Shapes } from './shapes.js';

/** The most sites whose shapes are held ready. */
const MAX_CACHED = 256;

export interface PlanShapes {
  of(key: SiteKey, frames: Frames): readonly ZoneShape[];
  /** Takes what a source knows of its zones, in place of what it said before. */
  describe(source: string, zones: readonly Zone[]): void;
}

/** Where one filter's shapes come from. */
interface FilterShapes {
  readonly upstream: readonly PlanNode[];
  readonly shapes: Shapes;
  readonly model?: FittedModel;
  readonly cells?: (zones: readonly string[]) => ZoneShape[];
}

async function cellShapes(): Promise<(zones: readonly string[]) => ZoneShape[]> {
  const { cellToBoundary, cellToLatLng, isValidCell } = await import('h3-js');
  return (zones) =>
    zones.filter(isValidCell).map((zone) => {
      const [lat, lon] = cellToLatLng(zone);
      // A cell on the antimeridian stays in one piece.
      const ring = cellToBoundary(zone, true).map(
        ([x, y]) => [x + 360 * Math.round((lon - x) / 360), y] as const,
      );
      return { zone, lat, lon, outline: [[ring]] };
    });
}

/** Reads the shapes of every filter's zones. A filter of another process has only the dashboard's own files. */
export async function planShapes(plan: Plan): Promise<PlanShapes> {
  const { zones, outlines } = plan.dashboard ?? {};
  const read = async (node: PlanNode): Promise<FilterShapes> => {
    const files = node.options as { zones?: string; model?: string };
    const upstream = upstreamOf(plan, node);
    const points = upstream.find(({ type }) => type === 'pointsToZones')?.options as
      { polygons?: string; property: string; h3?: number } | undefined;
    const drawn = outlines ? { outlines } : { outlines: points?.polygons, property: points?.property };
    return {
      upstream,
      shapes: await readShapes({ zones: [files.zones, zones], ...drawn }),
      model: await readModel(files),
      cells: points?.h3 === undefined ? undefined : await cellShapes(),
    };
  };
  const filters = new Map<string, FilterShapes>();
  for (const node of plan.operators)
    if (node.type === 'collectiveFilter') filters.set(node.name, await read(node));
  const plain = await readShapes(filters.size > 0 ? {} : { zones, outlines });
  const described = new Map<string, readonly Zone[]>();
  const cache = new Map<string, { size: number; shapes: readonly ZoneShape[] }>();

  return {
    describe(source, rows) {
      described.set(source, rows);
      cache.clear();
    },
    of(key, frames) {
      const own = filters.get(key.filter);
      if (!own) return plain(key.site);
      const { upstream, shapes, model, cells } = own;
      // A site's cells only ever grow in number.
      const reached = (cells && frames.at(key, frames.times(key).at(-1) ?? 0)?.zones) ?? [];
      const id = `${key.filter} ${key.site}`;
      let entry = cache.get(id);
      if (entry?.size !== reached.length) {
        const known = [
          ...(cells?.(reached) ?? []),
          ...upstream.flatMap(({ name }) => described.get(name) ?? []),
          ...(model?.sites.find(({ site }) => site === key.site)?.zones ?? []),
        ];
        if (cache.size >= MAX_CACHED) cache.clear();
        cache.set(id, (entry = { size: reached.length, shapes: shapes(key.site, known) }));
      }
      return entry.shapes;
    },
  };
}
