/** Writes a cell's stored number as text. */
export type NumberStyle = (value: number) => string;

const DAY_SECONDS = 86_400;
/** The serial of 1 January 1970, and the first serial after the year 9999. */
const [EPOCH_1900, EPOCH_1904, END_OF_DATES] = [25_569, 24_107, 2_958_466];

/** The formats that a workbook need not define, as far as they are times. 27 to 58 are East Asian. */
function builtIn(id: number): string {
  if (id === 22) return 'd h';
  if (id === 46) return '[h]';
  if ((id >= 18 && id <= 21) || id === 32 || id === 33 || id === 45 || id === 47) return 'h';
  return (id >= 14 && id <= 17) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58) ? 'd' : '';
}

/** A spreadsheet shows 15 digits; those after them are the noise of its arithmetic. */
export const plainNumber: NumberStyle = (value) =>
  String(Number.isInteger(value) ? value : Number(value.toPrecision(15)));

export function clockText(seconds: number): string {
  const parts = [seconds / 3600, (seconds / 60) % 60, seconds % 60];
  return parts.map((part) => String(Math.floor(part)).padStart(2, '0')).join(':');
}

/** Only its format tells a time from a number, or the id 007 from 7. */
export function numberStyle(id: number, code: string | undefined, from1904: boolean): NumberStyle {
  const format = (code ?? builtIn(id))
    .replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^[\]]*\]|general/gi, '')
    .split(';')[0];
  if (/^00+$/.test(format) && format.length <= 32)
    return (value) =>
      Number.isInteger(value) && value >= 0 ? String(value).padStart(format.length, '0') : plainNumber(value);
  const hasClock = /[hs]/i.test(format);
  const hasDate = /[dy]/i.test(format) || (!hasClock && /m/i.test(format));
  if (!hasClock && !hasDate) return plainNumber;
  const elapsed = format.includes('[');
  return (value) => {
    if (value < 0 || value >= END_OF_DATES - 1462) return plainNumber(value);
    const seconds = Math.round(value * DAY_SECONDS);
    if (elapsed || (hasClock && value < (hasDate ? (from1904 ? 0 : 1) : 2))) return clockText(seconds);
    // The 1900 system counts a 29 February 1900 that never was.
    const epoch = from1904 ? EPOCH_1904 : EPOCH_1900 - (value < 60 ? 1 : 0);
    const text = new Date((seconds - epoch * DAY_SECONDS) * 1000).toISOString();
    return text.slice(0, hasClock || seconds % DAY_SECONDS !== 0 ? 19 : 10);
  };
}
