import type { LiveEvent, PipelineView, Queries, SiteQuery } from '../api.js';
import type { CauseRoutes } from '../cause-api.js';
import type { ClassRoutes } from '../class-api.js';

export type Connection = 'connecting' | 'open' | 'lost';

/** Where the app's data comes from. A report has only the queries. */
export interface Feed extends Queries {
  readonly classes?: ClassRoutes;
  readonly causes?: CauseRoutes;
  pipeline?(): Promise<PipelineView>;
  /** Follows one site, and reconnects by itself, until the result is called. */
  follow?(
    site: SiteQuery,
    onEvent: (event: LiveEvent) => void,
    onConnection: (connection: Connection) => void,
  ): () => void;
}
