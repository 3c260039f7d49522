import { Option, type Command } from 'commander';
import { z } from 'zod';
import { dashed } from '../pipelines/settings.js';
import { isDecimal } from '../records/csv-cell.js';
import { InputError, quote } from '../records/errors.js';

/** What a flag's text is, where its type says too little. */
const PLACEHOLDERS: readonly [flags: RegExp, word: string][] = [
  [/^(time-column|zone-column|count-column|ignore-columns)$/, 'columns'],
  [/-column$/, 'column'],
  [/^(step|time)$/, 'duration'],
  [/^timezone$/, 'zone'],
  [/^missing$/, 'values'],
  [/^memory$/, 'size'],
  [/^(encoding|sheet)$/, 'name'],
];

/**
 * One flag for each setting of a schema, which also gives its help text, choices and default. The text of a
 * switch that is on by default starts with a verb, since its flag is described as "do not ...".
 */
export function addSettingFlags(command: Command, schema: z.ZodObject): void {
  const { properties = {} } = z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
  for (const [name, setting] of Object.entries(properties)) {
    if (typeof setting === 'object') command.addOption(toOption(dashed(name), setting, schema.shape[name]));
  }
}

/** Lists flags in the help under headings, in this order, after those that are not named. */
export function groupFlags(command: Command, groups: Record<string, readonly string[]>): void {
  const names = Object.values(groups).flat();
  for (const option of command.options) {
    const heading = Object.keys(groups).find((key) => groups[key].includes(option.attributeName()));
    if (heading !== undefined) option.helpGroup(heading);
  }
  const rank = (option: Option): number => names.indexOf(option.attributeName());
  (command.options as Option[]).sort((a, b) => rank(a) - rank(b));
}

/** The names of a schema's settings, which are also those of its flags' values. */
export const namesOf = (...schemas: z.ZodObject[]): string[] =>
  schemas.flatMap(({ shape }) => Object.keys(shape));

/** Whether a flag is on the command line, as opposed to having its default. */
export const isTyped = (command: Command, name: string): boolean =>
  command.getOptionValueSource(name) === 'cli';

/** Refuses any of these flags that was typed, where it could have no effect. */
export function refuseTyped(command: Command, names: readonly string[], reason: string): void {
  const name = names.find((each) => isTyped(command, each));
  if (name !== undefined) throw new InputError(`--${dashed(name)} ${reason}`);
}

function toOption(flag: string, setting: z.core.JSONSchema.JSONSchema, schema: z.ZodType): Option {
  const { type, description = '', default: fallback } = setting;
  if (type === 'boolean') {
    return fallback === true
      ? new Option(`--no-${flag}`, `do not ${description}`)
      : new Option(`--${flag}`, description);
  }
  const numeric = type === 'number' || type === 'integer';
  const word = PLACEHOLDERS.find(([flags]) => flags.test(flag))?.[1] ?? 'text';
  const option = new Option(`--${flag} <${numeric ? 'n' : setting.enum ? 'kind' : word}>`, description);
  if (setting.enum) {
    const choose = option.choices(setting.enum.map(String)).parseArg;
    // The schema may know a choice by another spelling.
    option.argParser((text) => choose?.(String(schema.safeParse(text).data ?? text), ''));
  }
  if (numeric) option.argParser((text) => (isDecimal(text) ? Number(text) : text));
  return fallback === undefined ? option : option.default(fallback, String(fallback));
}

/** The settings among a command's flags, checked by the schema that the flags came from. */
export function readSettings<Schema extends z.ZodObject>(
  schema: Schema,
  flags: Record<string, unknown>,
): z.output<Schema> {
  const result = schema.safeParse(flags, { error: plainWords });
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  const name = String(path[0]);
  throw new InputError(`--${dashed(name)} ${message}, not ${quote(String(flags[name]))}`);
}

function plainWords(issue: z.core.$ZodRawIssue): string {
  switch (issue.code) {
    case 'invalid_type':
      return `must be a ${issue.expected === 'int' ? 'whole number' : issue.expected}`;
    case 'too_small':
      return `must be ${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}`;
    case 'too_big':
      return `must be ${issue.inclusive ? 'at most' : 'less than'} ${issue.maximum}`;
    default:
      return 'must be a value that --help lists';
  }
}
