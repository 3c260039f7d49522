import { z } from 'zod';
import { aggregator, MAX_AGGREGATED, MAX_PANES, type AggregateState } from '../../models/rows/aggregate.js';
import { TAKES, type Measure } from '../../models/rows/summary.js';
import { defineOperator } from '../../records/components.js';
import { ROW_KINDS } from '../../records/streams.js';
import { eventTimeOptions, stepOption, withQuarantine } from './event-time.js';
import { byField, dataFieldOption } from './field-options.js';
import { watchFields } from './watch-fields.js';

const MEASURE = new RegExp(`^(?:count|(${TAKES.join('|')})\\((.+)\\))$`);
const MEASURE_FORM = `count, or one of ${TAKES.map((take) => `${take}(field)`).join(', ')}`;

export const aggregateComponent = defineOperator({
  type: 'aggregate',
  summary:
    'Sums up records over tumbling or sliding windows of event time. It gives one record for each window and ' +
    'group that had any, at the time when the window starts.',
  options: z
    .strictObject({
      window: stepOption.describe(
        `length of a window, such as 15m; it holds at most ${MAX_AGGREGATED} records and groups of a site`,
      ),
      every: stepOption
        .optional()
        .describe(
          `makes windows slide: one ends this often. It must divide the window into at most ${MAX_PANES} steps`,
        ),
      by: z
        .array(dataFieldOption)
        .default([])
        .describe('fields to group by, as text; sites are always apart'),
      fields: byField(dataFieldOption, z.string().regex(MEASURE, `must be ${MEASURE_FORM}`))
        .prefault({ count: 'count' })
        .describe(`each field of the result: ${MEASURE_FORM}. Empty values are skipped`),
      repeats: z
        .enum(['once', 'each'])
        .default('once')
        .describe('how records count that have the same time and the same fields'),
      ...eventTimeOptions,
    })
    .superRefine(({ window, every = window, by, fields }, context) => {
      if (window % every !== 0 || window / every > MAX_PANES) {
        context.addIssue({
          code: 'custom',
          path: ['every'],
          message: `must divide the window into 1 to ${MAX_PANES} equal steps`,
        });
      }
      for (const field of by.filter((name) => Object.hasOwn(fields, name))) {
        context.addIssue({
          code: 'custom',
          path: ['fields', field],
          message: 'is also in `by`; give it another name',
        });
      }
    }),
  example:
    'peaks: { type: aggregate, from: counts, window: 1h, every: 15m, by: [zone], fields: { peak: max(count) } }',
  accepts: ROW_KINDS,
  gives: 'records',
  stateKey: ({ window, every = window, by, fields, repeats, timezone }) => ({
    window,
    every,
    by,
    fields: Object.entries(fields),
    repeats,
    timezone,
  }),
  async prepare({ window, every = window, fields, ...rest }, context) {
    const measures = Object.entries(fields).map(([name, text]): Measure => {
      const [, take = 'count', field] = MEASURE.exec(text) ?? [];
      return { name, take: take as Measure['take'], field };
    });
    const settings = withQuarantine({ ...rest, step: every, panes: window / every, measures });
    const watched = watchFields([...rest.by, ...measures.flatMap(({ field }) => field ?? [])], context);
    return (site, saved) => watched(aggregator(settings, site, saved as AggregateState | undefined));
  },
});
