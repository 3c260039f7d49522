import type { CauseChange, Diagnosis } from '../../records/causes.js';
import { quote } from '../../records/errors.js';
import { against, type Measure } from './measures.js';
import { type CauseRule, levelsOf } from './rules.js';

/** The most zones that a message names. */
const NAMED_ZONES = 20;

const percent = (probability: number): string =>
  probability > 0.99 ? 'over 99%' : `${Math.round(100 * probability)}%`;

/** A clause that follows the name of a likely cause. */
export function describeCause({ kind, probability, zones = [] }: Omit<Diagnosis, 'witnesses'>): string {
  const chance = `has a probability of ${percent(probability)}`;
  if (zones.length === 0) return chance;
  const more = zones.length > NAMED_ZONES ? ` and ${zones.length - NAMED_ZONES} more` : '';
  const effect = kind === 'emptied' ? 'people have left' : 'the counting has failed in';
  return `${chance}: ${effect} ${zones.slice(0, NAMED_ZONES).map(quote).join(', ')}${more}`;
}

/** Where a cause stands against one rule. Undefined if the rule does not watch it. */
export function measureCause(rule: CauseRule, change: CauseChange): Measure | undefined {
  const { cause, kind, probability } = change;
  if (rule.causes && !rule.causes.includes(cause)) return undefined;
  // A cause that has left the model comes once more, at zero and with no kind.
  if (rule.kinds && probability > 0 && !rule.kinds.some((watched) => watched === kind)) return undefined;
  return against(probability, levelsOf(rule), () =>
    probability > rule.probability
      ? describeCause(change)
      : `is down to a probability of ${percent(probability)}`,
  );
}
