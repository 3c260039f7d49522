const POWERS = Array.from({ length: 13 }, (_, places) => Number(`1e${places}`));
/** A decimal point and so many zeros. */
const POINTS = POWERS.map((_, zeros) => `.${'0'.repeat(zeros)}`);
const DIGITS = Array.from({ length: 1000 }, (_, value) => String(value));
const TRIPLES = DIGITS.map((digits) => digits.padStart(3, '0'));

/** Rounds a finite number to 6 significant digits or 3 decimals, whichever keeps more, and writes no exponent. */
export function formatDecimal(value: number): string {
  const size = Math.abs(value);
  if (Number.isInteger(value)) return size < 1e21 ? String(value) : BigInt(value).toString();
  // `String` takes an exponent below 1e-6, and scaling by 1000 stops being exact near 1e13.
  if (size >= 1e12) return String(Number(value.toFixed(3)));
  if (size < 1e-6) {
    const [digits, exponent] = size.toExponential(5).split('e');
    const zeros = '0'.repeat(-Number(exponent) - 1);
    return `${value < 0 ? '-' : ''}0.${zeros}${digits.replace('.', '').replace(/0+$/, '')}`;
  }
  let places = 3;
  while (size * POWERS[places] < 1e5) places++;
  const scaled = Math.round(size * POWERS[places]);
  const whole = Math.floor(scaled / POWERS[places]);
  // Printing a fraction searches for its shortest digits, which is far slower than printing two integers.
  let fraction = (scaled - whole * POWERS[places]) | 0;
  const head = value < 0 ? `-${whole}` : `${whole}`;
  if (fraction === 0) return head;
  for (; fraction % 10 === 0; places--) fraction = (fraction / 10) | 0;
  if (fraction < 1000) return head + POINTS[places - DIGITS[fraction].length] + DIGITS[fraction];
  const high = DIGITS[(fraction / 1000) | 0];
  return head + POINTS[places - 3 - high.length] + high + TRIPLES[fraction % 1000];
}

/** The longest that `formatDecimal` writes: a sign, "0.", 323 zeros and 6 digits. */
export const MAX_DECIMAL_BYTES = 332;
const [ZERO, POINT] = [0x30, 0x2e];

/** Writes what `formatDecimal` would, as ASCII, and returns where it ends. Usual sizes make no string. */
export function writeDecimal(value: number, bytes: Uint8Array, start: number): number {
  if (!(value >= 1e-6 && value < 2e6)) {
    const text = formatDecimal(value);
    for (let k = 0; k < text.length; k++) bytes[start + k] = text.charCodeAt(k);
    return start + text.length;
  }
  let places = 3;
  while (value * POWERS[places] < 1e5) places++;
  let digits = Math.round(value * POWERS[places]) | 0;
  let length = 6;
  while (digits >= POWERS[length]) length++;
  for (; places > 0 && digits % 10 === 0; places--, length--) digits = (digits / 10) | 0;
  const end = start + Math.max(length, places + 1) + (places > 0 ? 1 : 0);
  const point = places > 0 ? end - 1 - places : -1;
  for (let at = end - 1; at >= start; at--) {
    if (at === point) bytes[at--] = POINT;
    const rest = (digits / 10) | 0;
    bytes[at] = ZERO + digits - 10 * rest;
    digits = rest;
  }
  return end;
}
