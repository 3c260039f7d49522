import { z } from 'zod';

const column = z.string().min(1).optional();

/** Says which column of a counts file holds what, where the header and the cells leave doubt. */
export const countColumns = z.object({
  timeColumn: column.describe('the column of the time; or several, as in Date,Hour or Year,Month,Day,Hour'),
  zoneColumn: column.describe('the column of the zone; or several, as in Counter,Direction'),
  countColumn: column.describe('the column of the count; or in a wide file, the columns that are zones'),
  siteColumn: column.describe('the column of the site: a population that is estimated on its own'),
  ignoreColumns: column.describe('columns to leave out, with commas between them'),
});

export type CountColumns = Readonly<z.output<typeof countColumns>>;
