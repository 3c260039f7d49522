export const clamp = (value: number, least: number, most: number): number =>
  Math.max(least, Math.min(most, value));

/** The largest of 1, 2 or 5 times a power of ten that is at most `value`. */
export function roundDown(value: number): number {
  const power = 10 ** Math.floor(Math.log10(value));
  return Number((([5, 2].find((step) => step * power <= value) ?? 1) * power).toPrecision(1));
}

/** How far past its top a scale may be read before it is redrawn. */
const OVERSHOOT = 1.5;

/** Gives the top of a named scale. It never shrinks and seldom grows, so that a change in size is a real change. */
export type Peaks = (scale: string, largest: number) => number;

export function createPeaks(): Peaks {
  const tops = new Map<string, number>();
  return (scale, largest) => {
    if (largest > OVERSHOOT * (tops.get(scale) ?? 0)) tops.set(scale, Math.max(1, largest));
    return tops.get(scale) ?? 1;
  };
}

const whole = new Intl.NumberFormat('en', { maximumFractionDigits: 0 });
const small = new Intl.NumberFormat('en', { maximumSignificantDigits: 2 });
const compact = new Intl.NumberFormat('en', { notation: 'compact' });

export const amount = (value: number): string =>
  value < 0.005 ? '0' : (value < 10 ? small : whole).format(value);
export const brief = (value: number): string => (value < 1000 ? amount(value) : compact.format(value));
export const counted = (count: number, noun: string): string =>
  `${amount(count)} ${noun}${amount(count) === '1' ? '' : 's'}`;

/** A bar of a round length and at most 100 pixels. */
export function scaleBar(perPixel: number, metres: boolean): { pixels: number; text: string } {
  const length = roundDown(100 * perPixel);
  const [value, unit] = !metres
    ? [length, length === 1 ? 'unit' : 'units']
    : length < 1000
      ? [length, 'm']
      : [length / 1000, 'km'];
  return { pixels: length / perPixel, text: `${small.format(value)} ${unit}` };
}
