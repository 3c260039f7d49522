import { isDecimal } from './decimals.js';

/** Apostrophes count as a start too, so that escaping text that already looks escaped can be undone. */
const FORMULA_START = /^'*[=+\-@\t\r]/;

function needsEscape(text: string): boolean {
  return FORMULA_START.test(text) && !isDecimal(text);
}

/** Puts an apostrophe before text that a spreadsheet would run as a formula. */
export function escapeFormula(text: string): string {
  return needsEscape(text) ? `'${text}` : text;
}

/** Undoes `escapeFormula`, and leaves every other apostrophe alone. */
export function unescapeFormula(text: string): string {
  return text[0] === "'" && needsEscape(text.slice(1)) ? text.slice(1) : text;
}
