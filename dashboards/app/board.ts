import { useLayoutEffect, useMemo, useState } from 'preact/hooks';
import type { AlertRow, Overview, Page, SiteQuery, SiteSummary } from '../api.js';
import type { DiagnosisRow } from '../cause-api.js';
import type { BoardSummary } from '../class-api.js';
import type { Answer } from './data/asker.js';
import { useAnswer, useBeat } from './data/hooks.js';
import { type SiteWatch, watchSite } from './data/site-watch.js';
import type { Feed } from './feed.js';
import type { Theme } from './theme.js';
import type { Navigation } from './view.js';

/** What every page is given. */
export interface Board extends Navigation {
  readonly feed: Feed;
  readonly theme: Theme;
  readonly overview: Overview;
  /** Absent if there is none yet, or the URL names one that is not there. */
  readonly site?: ChosenSite;
  /** The first page of every site's alerts. */
  readonly alerts: Answer<Page<AlertRow>>;
  /** Each classifier's sites, kept current. */
  readonly graphs: Answer<readonly BoardSummary[] | undefined>;
  /** Each diagnosis's sites, kept current. */
  readonly diagnoses: Answer<readonly DiagnosisRow[] | undefined>;
  /** Rises when all that was asked must be asked again. */
  readonly resets: number;
}

export interface ChosenSite extends SiteSummary {
  readonly id: string;
  readonly query: Required<SiteQuery>;
  readonly watch: SiteWatch;
}

export const ALERTS_A_PAGE = 200;
const siteId = ({ filter, site }: SiteQuery): string => JSON.stringify([filter, site]);

/** Asks for what all pages share, and follows the chosen site. */
export function useBoard(feed: Feed, navigation: Navigation, theme: Theme): Answer<Board> {
  const [resets, setResets] = useState(0);
  const [alertEvents, setAlertEvents] = useState(0);
  const [followed, setFollowed] = useState(false);
  // With no site to follow there are no events, so it has to look.
  const beat = useBeat(feed.follow && (followed ? 60_000 : 1500));
  const { value: overview, error } = useAnswer('overview', [resets, beat], () => feed.overview(), 500);
  const alerts = useAnswer(
    'alerts',
    [resets, beat, alertEvents],
    () => feed.alerts({ limit: ALERTS_A_PAGE }),
    500,
  );

  const routes = overview?.classifiers && feed.classes;
  const { page = overview?.onlyClasses ? 'classes' : overview?.onlyCauses && 'causes' } =
    navigation.view.value;
  const pulse = useBeat(routes && (page === 'classes' ? 1000 : 5000));
  const graphs = useAnswer('graphs', [routes, pulse, page], async () => (await routes?.classifiers())?.rows);
  const causes = overview?.diagnoses && feed.causes;
  const tick = useBeat(causes && (page === 'causes' ? 1000 : 5000));
  const diagnoses = useAnswer(
    'diagnoses',
    [causes, tick, page, alertEvents],
    async () => (await causes?.diagnoses())?.rows,
    250,
  );

  // The first site may change as others appear. The one on screen stays.
  const shown = useMemo<{ id?: string }>(() => ({}), []);
  const { filter, site } = navigation.view.value;
  const summary = useMemo(() => {
    const fits = overview?.sites.filter(
      (each) => (filter ?? each.filter) === each.filter && (site ?? each.site) === each.site,
    );
    const found = (site === undefined && fits?.find((each) => siteId(each) === shown.id)) || fits?.[0];
    if (found && site === undefined) shown.id = siteId(found);
    return found;
  }, [overview, filter, site]);

  const id = summary && siteId(summary);
  const [chosen, choose] = useState<Omit<ChosenSite, keyof SiteSummary>>();
  useLayoutEffect(() => {
    setFollowed(summary !== undefined);
    if (!summary || !id) return choose(undefined);
    const query = { filter: summary.filter, site: summary.site };
    const watch = watchSite(feed, query, {
      reset: () => setResets((count) => count + 1),
      alert: () => setAlertEvents((count) => count + 1),
    });
    choose({ id, query, watch });
    return watch.stop;
  }, [id]);

  const current = summary && chosen && chosen.id === id ? { ...summary, ...chosen } : undefined;
  return {
    error,
    value: overview && {
      ...navigation,
      feed,
      theme,
      overview,
      site: current,
      alerts,
      graphs,
      diagnoses,
      resets,
    },
  };
}
