import { z } from 'zod';
import { eachRow } from '../../models/rows/each.js';
import { defineOperator } from '../../records/components.js';
import { ROW_KINDS } from '../../records/streams.js';

export const mergeComponent = defineOperator({
  type: 'merge',
  summary:
    'Gives several streams one name. It does not sort records by time, so a window after it needs a ' +
    '`lateness` that covers how far one input can be behind another.',
  options: z.strictObject({}),
  example: 'counts: { type: merge, from: [doors, cameras] }',
  accepts: ROW_KINDS,
  gives: 'same',
  prepare: async () => () => eachRow((row) => row),
});
