import { InputError } from '../../records/errors.js';

const MOST = 1000;

/** For the options of a method that count something, under names that `checkOptions` has no rule for. */
export function checkCounts(method: string, counts: Readonly<Record<string, number>>): void {
  for (const [option, value] of Object.entries(counts)) {
    if (Number.isInteger(value) && value >= 1 && value <= MOST) continue;
    throw new InputError(
      `The option ${option} of ${method} must be a whole number from 1 to ${MOST}, and not ${value}.`,
    );
  }
}
