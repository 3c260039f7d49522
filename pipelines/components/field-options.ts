import { z } from 'zod';
import { ENVELOPE } from '../../records/streams.js';

export const scalarOption = z.union([z.string(), z.number(), z.boolean(), z.null()]);

export const fieldOption = z.string().min(1);

/** A field that an operator may change or make. */
export const dataFieldOption = fieldOption.refine(
  (field) => !ENVELOPE.includes(field),
  `must not be ${ENVELOPE.join(', ')}, which the source and its field mapping set`,
);

/** Zod silently leaves out the key `__proto__`, so it goes by this name while it is checked. */
const ESCAPED = '\0__proto__';

const renamed = <T>(given: Record<string, T>, from: string, to: string): Record<string, T> =>
  typeof given === 'object' && given !== null && Object.hasOwn(given, from)
    ? Object.fromEntries(Object.entries(given).map(([key, value]) => [key === from ? to : key, value]))
    : given;

/** A mapping from fields to values. */
export const byField = <Value extends z.ZodType>(
  field: z.ZodString,
  value: Value,
): z.ZodType<Record<string, z.output<Value>>, Record<string, z.input<Value>>> =>
  z.preprocess(
    (given: Record<string, z.input<Value>>) => renamed(given, '__proto__', ESCAPED),
    z
      .record(field, value, {
        error: (issue) => (issue.code === 'invalid_key' ? issue.issues[0].message : undefined),
      })
      .overwrite((checked) => renamed(checked, ESCAPED, '__proto__')),
  );
