import { z } from 'zod';
import { MAX_GAP_STEPS, type EventTimeSettings } from '../../models/steps/event-time.js';
import { STEP_FORM, windowSettings } from '../../models/steps/options.js';
import { WITNESSES } from '../../models/steps/quarantine.js';
import { MAX_WAITING } from '../../models/steps/stepper.js';
import { durationOption } from '../../records/components.js';
import { HOUR } from '../../records/duration.js';

const DEFAULT_JUMP_STEPS = 48;

const positive = durationOption.refine((duration) => duration > 0, 'must be longer than 0');

/** Only text: the library takes a number as milliseconds, and nobody who writes `step: 60` means that. */
export const stepOption = z
  .string(STEP_FORM)
  .transform((text): string | number => text)
  .pipe(windowSettings.shape.step)
  .describe(windowSettings.shape.step.description ?? '');

/** The options of every operator that cuts event time into steps. */
export const eventTimeOptions = {
  timezone: windowSettings.shape.timezone,
  lateness: durationOption
    .prefault(0)
    .describe(
      "how far a record may be behind its site's latest and still count; a step closes this long after its " +
        `end. At most ${MAX_WAITING} records of a site wait`,
    ),
  maxJump: positive
    .optional()
    .describe(
      `a record further ahead of its site's latest is held until ${WITNESSES} different times confirm the ` +
        `jump; ${DEFAULT_JUMP_STEPS} steps, and at least 1h, if absent. A jump past both this and ` +
        `${MAX_GAP_STEPS} steps is always refused`,
    ),
  idle: positive
    .optional()
    .describe(
      'once a live site has been quiet this long, its event time moves on with the clock, so that steps ' +
        'close; if absent, only records close steps',
    ),
};

/** A pipeline always has a quarantine. */
export const withQuarantine = <Settings extends EventTimeSettings>(settings: Settings): Settings => ({
  ...settings,
  maxJump: settings.maxJump ?? Math.max(DEFAULT_JUMP_STEPS * settings.step, HOUR),
});
