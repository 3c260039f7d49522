const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** Stricter than `Number`, which also takes hexadecimal, `Infinity` and empty text. */
export function isDecimal(text: string): boolean {
  return DECIMAL.test(text);
}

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
  let scale = 1000;
  while (size * scale < 1e5) scale *= 10;
  return String((Math.sign(value) * Math.round(size * scale)) / scale);
}
