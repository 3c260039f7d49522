import type { FunctionComponent } from 'preact';
import { AlertsPage, firingBadge } from './alerts/alerts-page.js';
import type { Board } from './board.js';
import { CausesPage, likelyBadge } from './causes/causes-page.js';
import { ClassesPage, suspectBadge } from './classes/classes-page.js';
import { PipelinePage } from './pipeline/pipeline-page.js';
import { SitePage } from './site/site-page.js';

export interface AppPage {
  /** In the URL. */
  readonly name: string;
  readonly title: string;
  readonly Body: FunctionComponent<{ board: Board }>;
  /** Hides the page if the feed has nothing for it. */
  offered?(board: Board): boolean;
  /** Shown beside the title when something needs attention. */
  badge?(board: Board): string | undefined;
}

/** In the order of their tabs. The first that is offered is the default. */
export const PAGES: readonly AppPage[] = [
  {
    name: 'map',
    title: 'Map',
    Body: SitePage,
    offered: ({ overview }) => !overview.onlyClasses && !overview.onlyCauses,
  },
  {
    name: 'classes',
    title: 'Classes',
    Body: ClassesPage,
    badge: suspectBadge,
    offered: ({ overview }) => overview.classifiers !== undefined,
  },
  {
    name: 'causes',
    title: 'Causes',
    Body: CausesPage,
    badge: likelyBadge,
    offered: ({ overview }) => overview.diagnoses !== undefined,
  },
  { name: 'alerts', title: 'Alerts', Body: AlertsPage, badge: firingBadge },
  { name: 'pipeline', title: 'Pipeline', Body: PipelinePage, offered: ({ feed }) => 'pipeline' in feed },
];
