import { z } from 'zod';
import { eachRow } from '../../models/rows/each.js';
import { matcher, type Condition } from '../../models/rows/filter.js';
import { defineOperator } from '../../records/components.js';
import { ROW_KINDS } from '../../records/streams.js';
import { byField, fieldOption, scalarOption } from './field-options.js';

const condition = z
  .strictObject({
    equals: scalarOption.optional().describe('this value; null is an empty or absent field'),
    in: z.array(scalarOption).optional().describe('one of these values'),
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

export const filterComponent = defineOperator({
  type: 'filter',
  summary:
    'Passes on the records that meet every condition. The others are left out, and are not dead letters.',
  options: z.strictObject({
    where: byField(fieldOption, z.union([scalarOption, condition])).describe(
      'for each field, the value that it must have, or any of `equals`, `in`, `not`, `min`, `max`, `above` ' +
        'and `below`. Values are compared as text, so 7 equals "7". `time` is in milliseconds since 1970',
    ),
  }),
  example: 'busy: { type: filter, from: counts, where: { zone: { not: [test, spare] }, count: { min: 1 } } }',
  accepts: ROW_KINDS,
  gives: 'same',
  async prepare({ where }) {
    const matches = matcher(
      Object.entries(where).map(([field, given]): [string, Condition] => [
        field,
        typeof given === 'object' && given !== null ? given : { equals: given },
      ]),
    );
    return () => eachRow((row) => (matches(row) ? row : undefined));
  },
});
