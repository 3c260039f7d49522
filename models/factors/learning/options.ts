import { z } from 'zod';
import { InputError } from '../../../records/errors.js';
import type { FactorGraph, Findings } from '../../../records/factors.js';
import { checkProblem } from '../check.js';

export const MAX_EXAMPLES = 100_000;

export const whole = (least: number, most: number): z.ZodNumber => z.number().int().min(least).max(most);
export const sweeps = whole(1, 1000);
export const steps = whole(0, 100_000);
export const rate = z.number().positive();
export const keepOld = z.number().min(0).lt(1);
export const seed = z.number().int().default(1);

export function parsed<Schema extends z.ZodType>(
  schema: Schema,
  given: unknown,
  what: string,
): z.output<Schema> {
  const result = schema.safeParse(given);
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  throw new InputError(message, { source: [what, ...path.map(String)].join('.') });
}

/** A fit that was stored. One of a later version may differ in any field, so its version is looked at first. */
export function parsedFit<Schema extends z.ZodObject<{ version: z.ZodLiteral<number> }>>(
  schema: Schema,
  stored: unknown,
  what: string,
): z.output<Schema> {
  const { version } = (stored ?? {}) as { version?: unknown };
  const known = schema.shape.version.value;
  if (typeof version === 'number' && version > known)
    throw new InputError(
      `it has format version ${version}, from a newer Tallyflow; this one reads up to ${known}. Upgrade, or fit it again`,
      { source: `${what}.version` },
    );
  return parsed(schema, stored, what);
}

/** Runs a check on each example, and adds the example's place to what it throws. */
export function checkEach<Example>(
  examples: readonly Example[],
  what: string,
  check: (example: Example) => void,
): void {
  if (examples.length === 0 || examples.length > MAX_EXAMPLES)
    throw new InputError(`there are ${examples.length}, but 1 to ${MAX_EXAMPLES} are needed`, {
      source: what,
    });
  for (const [k, example] of examples.entries()) {
    try {
      check(example);
    } catch (error) {
      throw error instanceof InputError ? new InputError(error.message, { source: `${what}[${k}]` }) : error;
    }
  }
}

/** It leaves out the graph's factors, which are checked once and not for each example. */
export function checkFindings({ variables }: FactorGraph, findings: Findings): void {
  if (!(findings instanceof Map))
    throw new InputError("findings must be a Map from a variable's index to a likelihood for each state");
  checkProblem({ variables, factors: [] }, findings);
  for (const [v, likelihood] of findings)
    if (!likelihood.some(Boolean)) throw new InputError(`a finding leaves variable ${v} with no state`);
}
