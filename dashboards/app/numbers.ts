const whole = new Intl.NumberFormat('en', { maximumFractionDigits: 0 });
const tenths = new Intl.NumberFormat('en', { maximumFractionDigits: 1 });
const small = new Intl.NumberFormat('en', { maximumSignificantDigits: 1 });
const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });

/** With no more digits than an estimate deserves. */
export function countText(count: number | null | undefined): string {
  if (count === null || count === undefined || !Number.isFinite(count)) return '–';
  const size = Math.abs(count);
  if (size < 0.005) return '0';
  return (size >= 1e7 ? compact : size >= 10 ? whole : size >= 0.1 ? tenths : small).format(count);
}

export const percentText = (share: number | undefined): string =>
  share === undefined ? '–' : `${Math.round(100 * share)}%`;
export const shortText = (count: number): string => compact.format(count);
export const plural = (count: number, noun: string): string =>
  `${whole.format(count)} ${noun}${count === 1 ? '' : 's'}`;
