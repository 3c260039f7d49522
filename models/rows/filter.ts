import { DEFAULT_SITE } from '../../records/counts.js';
import type { Row } from '../../records/streams.js';
import { fieldOf, isBlank, numberOf } from './fields.js';

export type Scalar = string | number | boolean | null;

/** Every part that is given must hold. */
export interface Condition {
  readonly equals?: Scalar;
  readonly in?: readonly Scalar[];
  readonly not?: Scalar | readonly Scalar[];
  readonly min?: number;
  readonly max?: number;
  readonly above?: number;
  readonly below?: number;
}

type Test = (value: unknown) => boolean;

/** Values are compared as text, since CSV and JSON disagree on whether zone 7 is a number. */
function oneOf(values: readonly Scalar[]): Test {
  const texts = new Set(values.map((value) => String(value ?? '')));
  return (value) => (isBlank(value) ? texts.has('') : typeof value !== 'object' && texts.has(String(value)));
}

function testsOf(condition: Condition): Test[] {
  const { equals, not, min, max, above, below } = condition;
  const tests: Test[] = [];
  if (equals !== undefined) tests.push(oneOf([equals]));
  if (condition.in) tests.push(oneOf(condition.in));
  if (not !== undefined) {
    const excluded = oneOf([not].flat());
    tests.push((value) => !excluded(value));
  }
  if (min !== undefined) tests.push((value) => (numberOf(value) ?? NaN) >= min);
  if (max !== undefined) tests.push((value) => (numberOf(value) ?? NaN) <= max);
  if (above !== undefined) tests.push((value) => (numberOf(value) ?? NaN) > above);
  if (below !== undefined) tests.push((value) => (numberOf(value) ?? NaN) < below);
  return tests;
}

/** Whether a record meets the condition on each field. */
export function matcher(where: readonly (readonly [string, Condition])[]): (row: Row) => boolean {
  const checks = where.flatMap(([field, condition]) =>
    testsOf(condition).map(
      (test) => (row: Row) => test(field === 'site' ? (row.site ?? DEFAULT_SITE) : fieldOf(row, field)),
    ),
  );
  return (row) => checks.every((check) => check(row));
}
