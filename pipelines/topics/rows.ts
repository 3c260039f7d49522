import { z } from 'zod';
import { MAX_HORIZON } from '../../models/collective/options.js';
import { firstBoundary, type Grid } from '../../models/steps/grid.js';
import { DEFAULT_SITE, type LocalTime, MAX_COUNT } from '../../records/counts.js';
import { DAY } from '../../records/duration.js';
import { quote } from '../../records/errors.js';
import { Rejection, type Row } from '../../records/streams.js';
import { parseTime } from '../../records/time-text.js';

const name = z.string().min(1).max(1000);
/** Null is a suppressed or missing value. */
const count = z
  .number()
  .min(-MAX_COUNT)
  .max(MAX_COUNT)
  .nullable()
  .transform((value) => value ?? NaN);
const band = { zone: name, count, lower: count, upper: count };

/** What the dashboard uses of each kind of message. */
const FIELDS = {
  occupancy: z.object(band),
  forecasts: z.object({ ...band, horizon: z.int().min(1).max(MAX_HORIZON) }),
  flows: z.object({ from: name, to: name, count }),
  surprises: z.object({ zone: name.optional(), fault: z.enum(['stuck', 'dead']).optional() }),
  counts: z.object({ zone: name, count }),
  alerts: z.object({
    id: z.string(),
    rule: z.string(),
    status: z.enum(['firing', 'resolved']),
    severity: z.enum(['info', 'warning', 'critical']),
    zone: z.string().optional(),
    value: z.number(),
    threshold: z.number(),
    since: z
      .string()
      .transform((text) => parseTime(text)?.time)
      .pipe(z.number('must be an ISO 8601 time')),
    message: z.string(),
  }),
};

type Kind = keyof typeof FIELDS;

export type TopicRow<K extends Kind = Kind> = {
  [Own in K]: LocalTime & { readonly kind: Own; readonly site: string } & z.output<(typeof FIELDS)[Own]>;
}[K];

/** A message is of the first kind whose fields it has, and otherwise a count. */
const MARKS: readonly (readonly [Kind, ...string[]])[] = [
  ['alerts', 'rule', 'status'],
  ['forecasts', 'horizon', 'lower'],
  ['occupancy', 'lower', 'upper'],
  ['surprises', 'expected', 'score'],
  ['flows', 'from', 'to'],
];

/** @param grid a count moves to the start of the step that it falls in */
export function topicRow(row: Row, grid: Grid, now = Date.now()): TopicRow | Rejection {
  const [kind] = MARKS.find(([, ...fields]) => fields.every((field) => field in row)) ?? ['counts'];
  const { data, error } = FIELDS[kind].safeParse(row);
  if (error) {
    const [{ path, message }] = error.issues;
    const reason = `as a row of ${kind}, its field ${quote(String(path[0]))} is wrong (${message})`;
    return new Rejection('invalid', reason, row, row.place);
  }
  const { time, offset = 0, site = DEFAULT_SITE } = row;
  // Retention counts back from the newest step, and no worker has vetted a count's time.
  if (kind === 'counts' && time > now + DAY)
    return new Rejection('future', 'the count is more than a day ahead of the clock', row, row.place);
  const start = kind === 'counts' ? firstBoundary(grid, { time, offset }) : { time, offset };
  return Object.assign(data, { kind, site, time: start.time, offset: start.offset }) as TopicRow;
}
