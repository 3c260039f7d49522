// What the routes of the Causes page take and give.
import { z } from 'zod';
import type { CauseRoutes, CausesView } from './cause-api.js';
import { exactly } from './schemas.js';

const { strictObject: object, array } = z;
const [text, number, whole] = [z.string(), z.number(), z.int()];
const time = text.describe('ISO 8601.');
const key = { diagnosis: text, site: text, revision: text.describe('Changes whenever the causes do.') };

export const causesQuery = object({
  diagnosis: text.min(1).optional().describe('The name of a diagnose operator. By default the first.'),
  site: text.min(1).optional().describe('By default the first.'),
});

export const diagnosesAnswer = exactly<Awaited<ReturnType<CauseRoutes['diagnoses']>>>()(
  object({
    rows: array(
      object({
        ...key,
        likely: whole.describe('The causes whose probability is over one half.'),
        stillFor: whole.describe('Seconds since its time last moved, or since the server started.'),
        failure: text.optional().describe('Why the site has stopped, if it has.'),
      }),
    ),
  }),
);

const diagnosis = {
  cause: text,
  kind: text.optional(),
  probability: number,
  zones: array(text).optional().describe('The zones that it would affect.'),
  witnesses: array(
    object({
      variable: text,
      reading: text,
      weight: number.describe("The natural log of the factor by which it multiplies the cause's odds."),
    }),
  ).describe('The readings that weigh most, largest in size first.'),
};

export const causesAnswer = exactly<CausesView>()(
  object({
    ...key,
    time,
    method: text,
    converged: z.boolean(),
    evidenceVersion: whole,
    causes: array(
      object({
        ...diagnosis,
        prior: number.describe('Its probability with no readings.'),
        since: text.optional().describe('When it last rose past one half.'),
      }),
    ).describe('The likeliest of `total`, likeliest first.'),
    total: whole,
    readings: whole.describe('The readings that count now.'),
    past: array(object({ ...diagnosis, since: time, until: time })).describe(
      'Spells above one half that have ended, newest first, each at its peak.',
    ),
    filter: text.optional().describe('The filter whose zones the causes affect.'),
  }),
);
