import { DEFAULT_SITE } from '../../records/counts.js';
import { quote } from '../../records/errors.js';
import { WHOLE_SITE } from './measures.js';

/** Different parts never give the same id. */
export const idOf = (...parts: string[]): string =>
  parts.map((part) => part.replace(/[%/]/g, encodeURIComponent)).join('/');

/** How a message begins. */
export function subjectOf(site: string, zone: string): string {
  if (zone === WHOLE_SITE) return site === DEFAULT_SITE ? 'The site' : `Site ${quote(site)}`;
  return quote(zone) + (site === DEFAULT_SITE ? '' : ` at ${quote(site)}`);
}
