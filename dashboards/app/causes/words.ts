import { countText } from '../numbers.js';

/** Never 0% or 100%, which would promise more than a model can. */
export function chanceText(probability: number): string {
  if (probability > 0.99) return '>99%';
  if (probability < 0.001) return '<0.1%';
  return `${countText(Number((100 * probability).toPrecision(2)))}%`;
}

/** Past this factor, a reading settles the matter and more digits say nothing. */
const DECISIVE = 1e6;

/** A weight as the factor by which it multiplies or divides a cause's odds. */
export function factorText(weight: number): string {
  const factor = Math.exp(Math.abs(weight));
  const size = factor > DECISIVE ? 'over 1M' : countText(Number(factor.toPrecision(2)));
  return `${weight < 0 ? '÷' : '×'} ${size}`;
}

/** From 0 to 1, on one scale for every cause. */
export const strengthOf = (weight: number): number => Math.min(1, Math.abs(weight) / Math.log(DECISIVE));

const MEANINGS = new Map([
  ['gateway', 'The counters on this gateway are cut off. Their silence does not mean that people have left.'],
  ['power', 'The counters on this circuit have no power. Their silence does not mean that people have left.'],
  ['counter', 'This counter is faulty. Its readings say nothing of who is there.'],
  ['emptied', 'The counters work, and people have really left.'],
]);

/** What it would mean, for the kinds of cause in a model that is built from zones. */
export const meaningOf = (kind: string | undefined): string | undefined => MEANINGS.get(kind ?? '');
