import { z } from 'zod';
import { eachRow } from '../../models/rows/each.js';
import { mapper } from '../../models/rows/map.js';
import { defineOperator } from '../../records/components.js';
import { ROW_KINDS } from '../../records/streams.js';
import { byField, dataFieldOption, scalarOption } from './field-options.js';
import { watchFields } from './watch-fields.js';

export const mapComponent = defineOperator({
  type: 'map',
  summary:
    'Renames, scales, sets and drops fields, in that order. It cannot change `time` or `site`, which the ' +
    "source's field mapping sets.",
  options: z.strictObject({
    rename: byField(dataFieldOption, dataFieldOption)
      .refine(
        (names) => new Set(Object.values(names)).size === Object.keys(names).length,
        'must not give two fields one name',
      )
      .optional()
      .describe('the new name of each field, which replaces any field of that name'),
    scale: byField(dataFieldOption, z.number())
      .optional()
      .describe(
        'the factor to multiply each field by; an empty one stays empty, and other text is a dead letter',
      ),
    set: byField(dataFieldOption, scalarOption).optional().describe('a constant for each field'),
    drop: z.array(dataFieldOption).default([]).describe('fields to leave out'),
  }),
  example:
    'people: { type: map, from: phones, rename: { devices: count }, scale: { count: 1.3 }, drop: [rssi] }',
  accepts: ROW_KINDS,
  gives: 'records',
  async prepare({ rename = {}, scale = {}, set = {}, drop }, context) {
    const change = mapper({
      rename: Object.entries(rename),
      scale: Object.entries(scale),
      set: Object.entries(set),
      drop,
    });
    const made = [...Object.values(rename), ...Object.keys(set)];
    const named = [...Object.keys(scale), ...drop].filter((field) => !made.includes(field));
    const watched = watchFields([...Object.keys(rename), ...named], context);
    return () => watched(eachRow(change));
  },
});
