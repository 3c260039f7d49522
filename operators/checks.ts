// What the operators ask of a library user, whose code may be untyped. The runner's checks come earlier.
import type { z } from 'zod';
import { MAX_COUNT, type Step } from '../records/counts.js';
import { InputError, quote } from '../records/errors.js';
import type { Estimate } from '../records/estimates.js';

/** @throws InputError that names each wrong option. */
export function checkOptions<Schema extends z.ZodType>(schema: Schema, given: unknown): z.output<Schema> {
  const result = schema.safeParse(given);
  if (result.success) return result.data;
  const problems = result.error.issues.map(
    ({ path, message }) => `${path.length > 0 ? `option ${path.join('.')}` : 'options'}: ${message}`,
  );
  throw new InputError(problems.join('; '));
}

/** A step may be made by hand, or be a count that has not been through a window. */
export function checkStep(step: Step): Step {
  if (!(step?.counts instanceof Map))
    throw new InputError('a filter takes steps; put stepWindow between the counts and it');
  const { site, time, end, offset, counts }: Step = step;
  if (typeof site !== 'string' || ![time, end, offset].every(Number.isFinite) || end <= time)
    throw new InputError(
      'a step needs a site, an offset in minutes, and a time and a later end in milliseconds',
    );
  for (const [zone, count] of counts) {
    if (typeof count !== 'number' || !(count >= 0 && count <= MAX_COUNT))
      throw new InputError(
        `the count of zone ${quote(String(zone))} is ${count}; it must be a number from 0 to ` +
          `${MAX_COUNT.toExponential()}, or be left out of the step if it is missing`,
      );
  }
  return step;
}

export function checkEstimate(estimate: Estimate): Estimate {
  if (Array.isArray(estimate?.occupancy)) return estimate;
  throw new InputError('this record is not an estimate; put collectiveFilter before this operator');
}
