import { Rejection, type Row } from '../../records/streams.js';
import { isBlank, numberOf } from './fields.js';

export interface Suppression {
  readonly below: number;
  readonly action: 'drop' | 'blank';
  readonly keepZero: boolean;
}

/** A record whose count cannot be read is refused, since it might hold a small one. */
export function suppress({ below, action, keepZero }: Suppression, row: Row): Row | Rejection | undefined {
  if (row.count !== undefined && isBlank(row.count)) return action === 'drop' ? undefined : blank(row);
  const count = numberOf(row.count);
  if (count === undefined) {
    const shown = { time: row.time, offset: row.offset, site: row.site };
    return new Rejection('invalid', 'the record has no number in its field "count"', shown, row.place);
  }
  if (count >= below || (keepZero && count === 0)) return row;
  return action === 'drop' ? undefined : blank(row);
}

const blank = (row: Row): Row => ({
  ...row,
  count: null,
  ...('lower' in row && { lower: null }),
  ...('upper' in row && { upper: null }),
});
