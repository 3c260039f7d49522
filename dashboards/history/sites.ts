import { quote } from '../../records/errors.js';
import type { Frames, SiteKey, ZoneShape } from '../../records/frames.js';
import type { SiteQuery } from '../api.js';
import { QueryError } from './query-text.js';
import { keyText, Site } from './site.js';

/** The sites whose layout and totals are remembered. The one least lately asked for makes room. */
const MAX_CACHED_SITES = 256;

export interface Sites {
  /** In an order that a restart does not change. */
  keys(): SiteKey[];
  /** The first site that fits, or a 404. */
  find(query: SiteQuery): Site;
  /** For a pass over every site, which should not push out the ones in use. */
  peek(key: SiteKey): Site;
}

export function createSites(frames: Frames, shapes: (key: SiteKey) => readonly ZoneShape[]): Sites {
  const cached = new Map<string, Site>();
  const order = (a: string, b: string): number => (a < b ? -1 : Number(a > b));
  const keys = (): SiteKey[] =>
    frames.sites().toSorted((a, b) => order(a.filter, b.filter) || order(a.site, b.site));
  const peek = ({ filter, site }: SiteKey): Site =>
    cached.get(keyText({ filter, site })) ?? new Site({ filter, site }, frames, shapes);

  function find({ filter, site }: SiteQuery): Site {
    const all = keys();
    if (all.length === 0) throw new QueryError(404, 'no step has been estimated yet');
    const ofFilter = all.filter((key) => filter === undefined || key.filter === filter);
    const key = ofFilter.find((each) => site === undefined || each.site === site);
    if (!key) {
      const what = ofFilter.length > 0 ? `site ${quote(site ?? '')}` : `filter ${quote(filter ?? '')}`;
      throw new QueryError(404, `there is no ${what}; the overview lists those there are`);
    }
    const found = peek(key);
    cached.delete(keyText(key));
    cached.set(keyText(key), found);
    if (cached.size > MAX_CACHED_SITES) cached.delete([...cached.keys()][0]);
    return found;
  }
  return { keys, find, peek };
}
