import type { MapFrame, SiteLayout } from '../../api.js';

export interface ZoneMapProps {
  readonly layout: SiteLayout;
  /** Its `layout` is the layout's version. Its flows may be a sum over several steps. */
  readonly frame: MapFrame;
  /** Whether they are. Sums have a scale of their own. */
  readonly summed?: boolean;
  readonly theme: 'light' | 'dark';
  /** Without positions or WebGL, the matrix is shown whatever this says. */
  readonly view: 'map' | 'matrix';
  readonly mapStyle?: string;
  readonly selected?: string;
  /** The zones with a firing alert. */
  readonly alerting: ReadonlySet<string>;
  onSelect(zone: string | undefined): void;
}
