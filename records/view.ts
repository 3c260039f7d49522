// What a dashboard sees of a run: the results, frames and boards that have been committed.
import type { CauseBoard } from './causes.js';
import type { FilterFrame, Frames, SiteKey, ZoneShape } from './frames.js';
import type { ClassBoard } from './graphs.js';
import type { RunStatus } from './status.js';
import type { AlertEvent, DeadLetter, Row } from './streams.js';

export interface ResultQuery {
  readonly stream: string;
  readonly site?: string;
  /** Event times, in milliseconds since 1970: from `since`, and before `until`. */
  readonly since?: number;
  readonly until?: number;
  readonly limit: number;
  /** The `next` of the page before. */
  readonly after?: string;
}

/** The results and dead letters that the store keeps. */
export interface Results {
  query(query: ResultQuery): { rows: Row[]; next?: string };
  /** The last to arrive come first, whatever their own time, which may be the very thing that is wrong. */
  newestDeadLetters(limit: number): DeadLetter[];
}

/** What one checkpoint added. */
export interface Committed {
  /** The latest version of each step that is new or revised, oldest first. */
  readonly frames: readonly FilterFrame[];
  readonly alerts: readonly AlertEvent[];
}

/** What the dashboard says of the run as a whole. */
export interface About {
  readonly name: string;
  /** A report has no live mode and no pipeline. */
  readonly kind: 'live' | 'demo' | 'report';
  /** A sentence for the reader, such as what the demo simulates or what a report leaves out. */
  readonly note?: string;
  /** The URL of a MapLibre style. */
  readonly mapStyle?: string;
  /** The names of the pipeline's classifiers, if it has any, and then whether it has no filter. */
  readonly classifiers?: readonly string[];
  readonly onlyClasses?: boolean;
  /** The same for its diagnoses. */
  readonly diagnoses?: readonly string[];
  readonly onlyCauses?: boolean;
}

/** One classifier's graph at one site. */
export interface BoardKey {
  readonly classifier: string;
  readonly site: string;
}

/** All that an operator now shows of one site. It replaces the one before. */
export type Board = ClassBoard | CauseBoard;

/** A record of the stream BOARDS, and the form in which every board is kept. */
export interface NamedBoard {
  readonly operator: string;
  readonly board: Board;
}

/** Its `revision` changes whenever the board does. */
export type BoardSummary = BoardKey & ClassBoard['totals'] & { readonly revision: string };

/** The classifiers' latest boards, and the way into their streams. */
export interface Classes {
  /** By classifier, then site. */
  list(): BoardSummary[];
  board(key: BoardKey): ClassBoard | undefined;
  /** The milliseconds on the clock since the board's time last moved. */
  stillFor(key: BoardKey): number;
  /** The filter whose zones are the classifier's nodes, if there is one. */
  filterOf(classifier: string): string | undefined;
  /** Why nothing can be sent, if it cannot. */
  readonly closed?: string;
  /** Resolves once the rows are in a checkpoint. */
  send(classifier: string, rows: readonly Row[]): Promise<void>;
}

/** One diagnosis at one site. */
export interface CauseKey {
  readonly diagnosis: string;
  readonly site: string;
}

/** The probability above which a dashboard calls a cause likely. */
export const LIKELY = 0.5;

export interface CauseSummary extends CauseKey {
  /** Changes whenever the board does. */
  readonly revision: string;
  /** How many of its causes are likely. */
  readonly likely: number;
}

/** The diagnoses' latest boards. */
export interface Causes {
  /** By diagnosis, then site. */
  list(): CauseSummary[];
  board(key: CauseKey): CauseBoard | undefined;
  /** The milliseconds on the clock since the board's time last moved. */
  stillFor(key: CauseKey): number;
  /** The filter whose estimates the diagnosis reads, if there is one. */
  filterOf(diagnosis: string): string | undefined;
}

/** All that a dashboard may see of a run. It shows only what has been committed. */
export interface DashboardView {
  readonly status: RunStatus;
  readonly results: Results;
  readonly frames: Frames;
  readonly about: About;
  /** Absent if the pipeline has no classifier. */
  readonly classes?: Classes;
  /** Absent if the pipeline has no diagnosis. */
  readonly causes?: Causes;
  /** The origins, besides that of `about.mapStyle`, from which a base map may load. */
  readonly mapHosts?: readonly string[];
  /** In no set order, and not always of every zone. It is the same array for as long as nothing in it changes. */
  shapes(key: SiteKey): readonly ZoneShape[];
  /** The latest alert events of every site, each site's oldest first. After a crash on Kafka, one may repeat. */
  alerts(): Iterable<AlertEvent>;
  /** The listener is called after each checkpoint that adds anything. Returns the way to stop. */
  subscribe(listener: (news: Committed) => void): () => void;
}
