import { Option, type Command } from 'commander';
import { z } from 'zod';
import { InputError, quote } from '../records/errors.js';
import { readOptions } from '../records/read-options.js';

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

const dashed = (name: string): string => name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);

/**
 * One flag for each setting of a schema, which also gives its help text, choices and default. The text of a
 * switch that is on by default starts with a verb, since its flag is described as "do not ...".
 */
export function addSettingFlags(command: Command, schema: z.ZodObject, heading?: string): void {
  const { properties = {} } = z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
  for (const [name, setting] of Object.entries(properties)) {
    if (typeof setting !== 'object') continue;
    const option = toOption(dashed(name), setting);
    command.addOption(heading === undefined ? option : option.helpGroup(heading));
  }
}

/** The flags of `readOptions`. They hold for `file`, and for the command's other tables as `withFallback` says. */
export function addReadFlags(command: Command, file: string): void {
  addSettingFlags(
    command,
    readOptions,
    `How to read ${file}, and any other table that cannot be read without:`,
  );
}

function toOption(flag: string, setting: z.core.JSONSchema.JSONSchema): Option {
  const { type, description = '', default: fallback } = setting;
  if (type === 'boolean') {
    return fallback === true
      ? new Option(`--no-${flag}`, `do not ${description}`)
      : new Option(`--${flag}`, description);
  }
  const numeric = type === 'number' || type === 'integer';
  const option = new Option(`--${flag} <${numeric ? 'n' : setting.enum ? 'kind' : 'text'}>`, description);
  if (setting.enum) option.choices(setting.enum.map(String));
  if (numeric) option.argParser((text) => (DECIMAL.test(text) ? Number(text) : text));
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
