import { z } from 'zod';
import { isDecimal } from './csv-cell.js';
import { InputError, type Place, quote } from './errors.js';
import type { Factor, FactorGraph } from './factors.js';
import { findCycle } from './find-cycle.js';
import { suggest } from './suggest.js';

/** The states of every cause and alarm. */
export const OFF_ON: readonly string[] = ['off', 'on'];

/** A number from 0 to 1, or text such as `2%`. */
export type Chance = number | string;

/** By the name of a cause, the chance that it alone sets this off. */
export type CausedBy = Readonly<Record<string, Chance>>;

/** What can go wrong, and what would show it. Causes act independently of each other (a noisy-OR). */
export interface CauseModel {
  /** A bare chance is a prior: the chance that the cause is on while nothing in the model brings it about. */
  readonly causes: Readonly<
    Record<string, Chance | { readonly prior: Chance; readonly causedBy?: CausedBy }>
  >;
  /** `falseAlarm` is the chance that the alarm is on while none of its causes is. */
  readonly alarms: Readonly<Record<string, { readonly falseAlarm: Chance; readonly causedBy: CausedBy }>>;
}

export interface CompiledCauseModel {
  /** Its variables are the causes and then the alarms. Factor i is the chance of variable i. */
  readonly graph: FactorGraph;
  /** The indices of the variables that are causes. */
  readonly causes: number[];
}

const CHANCE = 'a chance from 0 to 1, such as 0.02 or 2%';

const chance = z.unknown().transform((given, context) => {
  const text = typeof given === 'string' || typeof given === 'number' ? String(given) : '';
  const digits = text.replace(/ ?%$/, '');
  const value = isDecimal(digits) ? Number(digits) / (digits === text ? 1 : 100) : NaN;
  if (value >= 0 && value <= 1) return value;
  const message = given === undefined ? `is required: ${CHANCE}` : `must be ${CHANCE}`;
  context.addIssue({ code: 'custom', message: text ? `${message}, not ${quote(text)}` : message });
  return z.NEVER;
});

const name = z.string().regex(/^\S(.*\S)?$/, 'a name must be one line, with no space at either end');

const byName = <T extends z.ZodType>(value: T, example: string): z.ZodRecord<typeof name, T> =>
  z.record(name, value, {
    error: ({ code, input }) =>
      code === 'invalid_type'
        ? `${input === undefined ? 'is required, and holds' : 'must hold'} entries such as ${example}, with no dash before them`
        : undefined,
  });

const fields = <T extends z.ZodRawShape>(shape: T): z.ZodObject<T, z.core.$strict> =>
  z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? `unknown key ${quote(issue.keys[0])}${suggest(issue.keys[0], Object.keys(shape))}`
        : `must have the keys ${Object.keys(shape).join(' and ')}`,
  });

const causedBy = byName(chance, '"power cut: 0.9"');
const cause = z.preprocess(
  (given) => (typeof given === 'object' ? given : { prior: given }),
  fields({ prior: chance, causedBy: causedBy.default({}) }),
);

const causeModelSchema = fields({
  causes: byName(cause, '"power cut: 0.01"'),
  alarms: byName(fields({ falseAlarm: chance, causedBy }), '"no ping: { falseAlarm: ..., causedBy: ... }"'),
});

type Path = readonly string[];

/**
 * Checks a model and turns it into a Bayesian network.
 *
 * @param placeOf where the value under some keys was written, for messages
 */
export function compileCauseModel(model: CauseModel, placeOf?: (path: Path) => Place): CompiledCauseModel {
  const refuse = (path: Path, reason: string, at = path): InputError =>
    new InputError(`${path.join('.') || 'the model'}: ${reason}`, placeOf?.(at));

  const { data, error } = causeModelSchema.safeParse(model);
  if (error) {
    // A misspelt key also makes the right one seem absent.
    const issue = error.issues.find(({ code }) => code === 'unrecognized_keys') ?? error.issues[0];
    const path = issue.path.map(String);
    if (issue.code === 'unrecognized_keys') throw refuse(path, issue.message, [...path, issue.keys[0]]);
    throw refuse(path, issue.code === 'invalid_key' ? issue.issues[0].message : issue.message);
  }

  const causes = new Map(Object.keys(data.causes).map((key, index) => [key, index]));
  if (causes.size === 0) throw refuse(['causes'], 'must have at least one cause');
  const twice = Object.keys(data.alarms).find((key) => causes.has(key));
  if (twice) throw refuse(['alarms', twice], 'a cause has this name too; rename one of them');
  const nodes = [
    ...Object.entries(data.causes).map(([key, { prior, causedBy }]) => ({ key, leak: prior, causedBy })),
    ...Object.entries(data.alarms).map(([key, { falseAlarm, causedBy }]) => ({
      key,
      leak: falseAlarm,
      causedBy,
    })),
  ];

  const parents = nodes.map(({ key, causedBy }, index) =>
    Object.keys(causedBy).map((parent) => {
      const found = causes.get(parent);
      if (found !== undefined) return found;
      const path = [index < causes.size ? 'causes' : 'alarms', key, 'causedBy'];
      const reason = Object.hasOwn(data.alarms, parent)
        ? `${quote(parent)} is an alarm, and only a cause can set something off`
        : `there is no cause ${quote(parent)}${suggest(parent, [...causes.keys()])}`;
      throw refuse(path, reason, [...path, parent]);
    }),
  );
  const cycle = findCycle(parents)?.map((index) => nodes[index].key);
  if (cycle) {
    throw refuse(
      ['causes', cycle[0], 'causedBy'],
      `a cause cannot bring itself about: ${quote(cycle.join(' → '))}`,
    );
  }

  const factors = nodes.map(({ leak, causedBy }, index): Factor => {
    const variables = [...parents[index], index];
    return variables.length === 1
      ? { kind: 'table', variables, values: [1 - leak, leak] }
      : { kind: 'noisyOr', variables, strengths: Object.values(causedBy), leak };
  });
  const variables = nodes.map(({ key }) => ({ name: key, states: OFF_ON }));
  return { graph: { variables, factors, directed: true }, causes: [...causes.values()] };
}
