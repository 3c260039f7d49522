import { z } from 'zod';

const column = z.string().min(1).optional();

/** Says which column of a counts file holds what, and which cells hold nothing, where the file leaves doubt. */
export const countColumns = z.object({
  timeColumn: column.describe('the column of the time; or several, as in Date,Hour or Year,Month,Day,Hour'),
  zoneColumn: column.describe('the column of the zone; or several, as in Counter,Direction'),
  countColumn: column.describe('the column of the count; or in a wide file, the columns that are zones'),
  siteColumn: column.describe('the column of the site: a population that is estimated on its own'),
  ignoreColumns: column.describe('columns to leave out, with commas between them'),
  missing: z
    .union([z.string().min(1), z.number().transform(String)])
    .optional()
    .describe(
      'counts that mean no reading, as in -999,offline; negative is any below zero, and conflicting is any that differ for one zone and time',
    ),
});

export type CountColumns = Readonly<z.output<typeof countColumns>>;
