import type { Place } from './errors.js';

/** A flat record with a time. Sources make these, and so do the named outputs of operators. */
export interface Row {
  /** Milliseconds since 1970. */
  readonly time: number;
  /** Minutes east of UTC; 0 if absent. */
  readonly offset?: number;
  /** DEFAULT_SITE if absent. */
  readonly site?: string;
  readonly place?: Place;
  readonly [field: string]: unknown;
}

/** The fields that say when and where a record is from, as opposed to what it says. */
export const ENVELOPE: readonly string[] = ['time', 'offset', 'site', 'place'];

/** A change in the state of one alert. */
export interface AlertEvent extends Row {
  /** The same for every event of one rule at one site and zone, across restarts. */
  readonly id: string;
  readonly rule: string;
  readonly status: 'firing' | 'resolved';
  readonly severity: 'info' | 'warning' | 'critical';
  /** The zone, `from → to` for a flow, or a node's id; absent for the whole site. */
  readonly zone?: string;
  readonly value: number;
  readonly threshold: number;
  /** When it began to fire, in milliseconds since 1970. */
  readonly since: number;
  readonly message: string;
}

export const REJECTION_KINDS = [
  'invalid',
  'late',
  'future',
  'conflict',
  'limit',
  'failed',
  'undeliverable',
] as const;

/** What a source or an operator gives in place of a record that it cannot use. It becomes a dead letter. */
export class Rejection {
  constructor(
    readonly kind: (typeof REJECTION_KINDS)[number],
    readonly reason: string,
    /** The record, or its text if it could not be parsed. */
    readonly record: unknown,
    readonly place?: Place,
  ) {}
}

/** What an operator gives the runner itself, such as a frame. No other operator or sink sees it. */
export class Aside {
  constructor(
    readonly stream: string,
    readonly record: unknown,
  ) {}
}

/** Its time is the record's, or 0 if a source refused the record whole. */
export interface DeadLetter extends Row {
  /** The source, operator or sink that refused it. */
  readonly component: string;
  readonly kind: Rejection['kind'];
  readonly reason: string;
  /** File and line, where there are any. */
  readonly origin?: string;
  /** As JSON or as it came, cut to MAX_DEAD_LETTER characters. */
  readonly record: string;
}

export const MAX_DEAD_LETTER = 8192;

/** The stream that every pipeline has without declaring it. */
export const DEAD_LETTERS = 'deadLetters';

/** Of the streams that the store keeps, rows are `OPERATOR.output`, and alerts have their operator's name. */
export const isAlertStream = (kept: string): boolean => kept !== DEAD_LETTERS && !kept.includes('.');

/** The columns of each kind of stream whose rows have a fixed shape. `site` may follow. */
export const COLUMNS = {
  occupancy: ['time', 'zone', 'count', 'lower', 'upper'],
  flows: ['time', 'from', 'to', 'count'],
  forecasts: ['time', 'horizon', 'zone', 'count', 'lower', 'upper'],
  surprises: ['time', 'zone', 'count', 'expected', 'score', 'probability', 'fault'],
  alerts: ['time', 'id', 'rule', 'status', 'severity', 'zone', 'value', 'threshold', 'since', 'message'],
  classes: [
    'time',
    'id',
    'label',
    'confidence',
    'suspect',
    'previous',
    'certified',
    'modelVersion',
    'graphVersion',
  ],
  versions: [
    'time',
    'version',
    'graphVersion',
    'method',
    'trigger',
    'promoted',
    'accuracy',
    'servingAccuracy',
    'heldOut',
    'reason',
    'device',
  ],
  causes: [
    'time',
    'cause',
    'kind',
    'probability',
    'zones',
    'evidence',
    'method',
    'converged',
    'evidenceVersion',
  ],
  deadLetters: ['time', 'component', 'kind', 'reason', 'origin', 'record'],
} as const;

/** The kinds of stream that carry Rows. `records` have whatever fields their source gave them. */
export type RowKind = 'records' | keyof typeof COLUMNS;
export const ROW_KINDS = ['records', ...Object.keys(COLUMNS)] as readonly RowKind[];

/** What a stream carries: Rows, Steps or Estimates. */
export type StreamKind = RowKind | 'steps' | 'estimates';
