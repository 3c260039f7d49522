const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
/** Apostrophes count as a start too, so that escaping text that already looks escaped can be undone. */
const FORMULA_START = /^'*[=+\-@\t\r\n]/;

/** Stricter than `Number`, which also takes hexadecimal, `Infinity` and empty text. */
export function isDecimal(text: string): boolean {
  return DECIMAL.test(text);
}

function needsEscape(text: string): boolean {
  return FORMULA_START.test(text) && !isDecimal(text) && text !== '+' && text !== '-';
}

/** Puts an apostrophe before text that a spreadsheet would run as a formula. */
function escapeFormula(text: string): string {
  return needsEscape(text) ? `'${text}` : text;
}

/** Undoes `escapeFormula`, and leaves every other apostrophe alone. */
export function unescapeFormula(text: string): string {
  return text[0] === "'" && needsEscape(text.slice(1)) ? text.slice(1) : text;
}

/** Text as a cell: quoted where needed, and never a formula. */
export function csvCell(text: string): string {
  const safe = escapeFormula(text);
  return /[",\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}
