import { z } from 'zod';
import { durationOption } from '../../records/components.js';

const positive = durationOption.refine((duration) => duration > 0, 'must be longer than 0');
const prior = (value: number, what: string): z.ZodDefault<z.ZodNumber> =>
  z.number().gt(0).max(0.1).default(value).describe(`the chance that ${what} at any one step`);

/** The plain settings of a diagnosis. */
export const diagnosisSettings = z.strictObject({
  method: z
    .enum(['auto', 'exact', 'bp'])
    .default('auto')
    .describe('auto is exact where a solve is expected to take at most 5 ms, and otherwise bp'),
  minChange: z
    .number()
    .min(0)
    .max(0.5)
    .default(0.01)
    .describe('a cause is sent again once its probability has moved this far, or across one half'),
  causes: z
    .array(z.union([z.string().min(1), z.int().transform(String)]))
    .min(1)
    .optional()
    .describe("with a model: the variables to report; by default its causes, or a network's roots"),
  expire: positive
    .optional()
    .describe('with a model: how long a reading counts, in event time; by default until the next'),
  idle: positive
    .optional()
    .describe(
      'with expire: once a live site has been quiet this long, its event time moves on with the clock',
    ),
  priors: z
    .strictObject({
      gateway: prior(3e-4, 'a gateway fails'),
      power: prior(2e-4, 'a circuit fails'),
      counter: prior(1e-4, 'a counter fails by itself'),
      emptied: prior(3e-5, 'a zone or a district empties'),
    })
    .prefault({})
    .describe(
      'with zones: the chance that a gateway, power, counter or emptied cause begins at any one step',
    ),
});

export type DiagnosisSettings = z.output<typeof diagnosisSettings>;

/** What is wrong with a choice of options, if anything. */
export function mistakeIn(
  options: Partial<Record<'zones' | 'model' | 'causes' | 'expire' | 'idle', unknown>>,
): [option: string, message: string] | undefined {
  if (!options.zones && !options.model)
    return ['model', "is required for rows of readings; for a filter's estimates, give zones"];
  if (options.zones && options.model) return ['model', 'cannot be given with zones'];
  const stray = (['causes', 'expire'] as const).find((name) => options[name] !== undefined);
  if (options.zones && stray) return [stray, 'applies only with a model'];
  return options.idle && !options.expire ? ['idle', 'applies only with expire'] : undefined;
}
