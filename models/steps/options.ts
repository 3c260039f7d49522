import { z } from 'zod';
import { DAY, parseDuration } from '../../records/duration.js';

export const MAX_STEP = 3660 * DAY;

export const STEP_FORM = 'must be a duration from 1ms to 3660d, such as 30s, 5m, 1h or 7d';

function isTimezone(timeZone: string): boolean {
  try {
    new Intl.DateTimeFormat('en', { timeZone });
    return true;
  } catch {
    return false;
  }
}

/** The window's settings. Validation, defaults and help text all come from here. */
export const windowSettings = z.strictObject({
  step: z
    .union([z.string(), z.number()], STEP_FORM)
    .transform((step) => (typeof step === 'string' ? parseDuration(step) : step))
    .pipe(z.int(STEP_FORM).min(1, STEP_FORM).max(MAX_STEP, STEP_FORM))
    .describe('length of a step, such as 5m, 1h or 7d'),
  aggregate: z
    .enum(['last', 'mean', 'sum'])
    .default('last')
    .describe("how a zone's readings within one step are combined"),
  timezone: z
    .string()
    .refine(isTimezone, 'must be an IANA time zone, such as Europe/Oslo')
    .optional()
    .describe('IANA zone of the local clock, such as Europe/Oslo; the offset of the timestamps if absent'),
});

const LATENESS_FORM = 'must be a duration, such as 0, 30s or 10m';

/** Apart from `windowSettings`, each of which is a flag of `flows`. */
export const latenessSetting = z
  .union([z.string(), z.number()], LATENESS_FORM)
  .transform((lateness) => (typeof lateness === 'string' ? parseDuration(lateness) : lateness))
  .pipe(z.int(LATENESS_FORM).min(0, LATENESS_FORM))
  .default(0);

export type WindowSettings = z.output<typeof windowSettings>;
export type WindowOptions = z.input<typeof windowSettings>;
