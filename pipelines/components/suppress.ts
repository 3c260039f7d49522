import { z } from 'zod';
import { eachRow } from '../../models/rows/each.js';
import { suppress } from '../../models/rows/suppress.js';
import { defineOperator } from '../../records/components.js';

export const suppressComponent = defineOperator({
  type: 'suppress',
  summary:
    'Hides small counts. This is not anonymity or differential privacy: a hidden count can often be worked ' +
    'out from totals, flows or neighbouring steps, and other streams, dead letters and the store are untouched.',
  options: z.strictObject({
    below: z.number().positive().describe('a `count` less than this is hidden'),
    action: z
      .enum(['drop', 'blank'])
      .default('drop')
      .describe(
        'leave the record out, or empty its `count`, `lower` and `upper`; a missing count is treated alike',
      ),
    keepZero: z
      .boolean()
      .default(false)
      .describe('show counts of exactly 0, which reveals that a hidden count means someone is there'),
  }),
  example: 'public: { type: suppress, from: crowd.occupancy, below: 5, action: blank }',
  accepts: ['records', 'occupancy', 'flows', 'forecasts'],
  gives: 'same',
  prepare: async (options) => () => eachRow((row) => suppress(options, row)),
});
