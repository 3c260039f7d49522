import { z } from 'zod';
import { eachRow } from '../../models/rows/each.js';
import { numberOf } from '../../models/rows/fields.js';
import { matcher, type Condition, type Scalar } from '../../models/rows/filter.js';
import { defineOperator } from '../../records/components.js';
import { ROW_KINDS } from '../../records/streams.js';
import { byField, fieldOption, scalarOption } from './field-options.js';
import { watchFields } from './watch-fields.js';

const condition = z
  .strictObject({
    equals: scalarOption.optional().describe('this value; null is an empty or absent field'),
    in: z.array(scalarOption).min(1).optional().describe('one of these values'),
    not: z
      .union([scalarOption, z.array(scalarOption)])
      .optional()
      .describe('not this value, or none of these'),
    min: z.number().optional().describe('a number that is at least this'),
    max: z.number().optional().describe('a number that is at most this'),
    above: z.number().optional().describe('a number greater than this'),
    below: z.number().optional().describe('a number less than this'),
  })
  .refine(
    (parts) => Object.keys(parts).length > 0,
    'must have one of equals, in, not, min, max, above, below',
  );

const FORM = 'must be one value, or a condition such as { in: [hall, bar] } or { min: 1 }';

const operandsOf = (given: Scalar | Condition): unknown[] =>
  typeof given === 'object' && given !== null ? Object.values(given).flat() : [given];

export const filterComponent = defineOperator({
  type: 'filter',
  summary:
    'Passes on the records that meet every condition. The others are left out, and are not dead letters.',
  options: z.strictObject({
    where: byField(fieldOption, z.union([scalarOption, condition], FORM))
      .refine(({ time = 0 }) => operandsOf(time).every((value) => numberOf(value) !== undefined), {
        path: ['time'],
        error: 'must be compared with milliseconds since 1970',
      })
      .describe(
        'for each field, the value that it must have, or any of `equals`, `in`, `not`, `min`, `max`, `above` ' +
          'and `below`. Values are compared as text, so 7 equals "7". `time` is in milliseconds since 1970',
      ),
  }),
  example: 'busy: { type: filter, from: counts, where: { zone: { not: [test, spare] }, count: { min: 1 } } }',
  accepts: ROW_KINDS,
  gives: 'same',
  async prepare({ where }, context) {
    const matches = matcher(
      Object.entries(where).map(([field, given]): [string, Condition] => [
        field,
        typeof given === 'object' && given !== null ? given : { equals: given },
      ]),
    );
    const watched = watchFields(Object.keys(where), context);
    return () => watched(eachRow((row) => (matches(row) ? row : undefined)));
  },
});
