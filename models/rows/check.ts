import { DEFAULT_SITE } from '../../records/counts.js';
import { InputError, quote } from '../../records/errors.js';
import type { Row } from '../../records/streams.js';
import { toLocalTime } from '../steps/reading.js';
import { siteField } from './fields.js';

/** Checks what a user's own code gave for one site, and copies it, since that code may go on to change it. */
export function toRow(value: unknown, site: string): Row {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw new InputError('the module must give objects with a time, one at a time');
  }
  let row: Row;
  try {
    row = structuredClone(value) as Row;
  } catch {
    throw new InputError('the module must give plain data, without functions or promises');
  }
  if ((row.site ?? site) !== site) {
    const own = site === DEFAULT_SITE ? 'none' : quote(site);
    throw new InputError(
      `the module must not change a record's site, which is ${own}; the source's field mapping sets it`,
    );
  }
  if (row.place !== undefined && typeof row.place?.source !== 'string') {
    throw new InputError('the field "place" is kept for where a record came from; give it another name');
  }
  return { ...row, ...toLocalTime(row), ...siteField(site) };
}
