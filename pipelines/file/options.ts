import { resolve } from 'node:path';
import type { z } from 'zod';
import { quote } from '../../records/errors.js';
import { type Checking, mapValues, type Path } from './problems.js';
import { type Shape, shapeOf, shapesAt, valueAt } from './shapes.js';
import { suggest } from '../../records/suggest.js';

/** A file that an option names. */
export interface FileUse {
  readonly at: Path;
  readonly use: 'reads' | 'writes';
  readonly file: string;
  /** As the user wrote it, in quotes. */
  readonly shown: string;
  /** A source that follows a file waits for it to appear. */
  readonly awaited: boolean;
}

export interface Options<T> {
  /** Absent if any was wrong. */
  readonly options?: T;
  readonly files: readonly FileUse[];
  readonly secrets: readonly string[];
}

const TYPE_NAMES: Readonly<Record<string, string>> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  integer: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  tuple: 'a list',
  object: 'a mapping of names to values',
  record: 'a mapping of names to values',
};

const NO_FORM = 'has none of the forms that this option takes';

/** Checks options against their declaration, once variables have their types and paths are resolved. */
export function readOptions<T>(
  schema: z.ZodType<T>,
  given: unknown,
  at: Path,
  checking: Checking,
): Options<T> {
  const shape = shapeOf(schema);
  const found: Omit<FileUse, 'awaited'>[] = [];
  const secrets: string[] = [];
  const input = mapValues(given, (leaf, path) => {
    if (typeof leaf !== 'string') return leaf;
    const forms = shapesAt(shape, given, path);
    const written = checking.written([...at, ...path]);
    if (forms.some((form) => form.secret)) secrets.push(leaf);
    const use = forms.find((form) => form.path)?.path;
    if (use && leaf !== '' && !forms.some((form) => choicesOf(form).includes(leaf))) {
      const file = resolve(checking.folder, leaf);
      found.push({ at: [...at, ...path], use, file, shown: quote(written ?? leaf) });
      return file;
    }
    return written === undefined ? leaf : typed(leaf, forms);
  });

  const report = (issue: z.core.$ZodIssue, base: Path): void => {
    const path = [...base, ...(issue.path as Path)];
    const forms = shapesAt(shape, input, path);
    const value = valueAt(input, path);
    if (issue.code === 'unrecognized_keys') {
      const known = [...new Set(forms.flatMap((form) => Object.keys(form.properties ?? {})))];
      for (const key of issue.keys) {
        // In `{ token:abc }` the value has become part of the key.
        if (/[:=\s]/.test(key)) checking.report([...at, ...path], 'write each option as `name: value`');
        else checking.report([...at, ...path, key], `unknown option${suggest(key, known)}`);
      }
      return;
    }
    // Where only one form of a union has the value's type, its complaint is the useful one.
    const near = issue.code === 'invalid_union' ? issue.errors.filter((form) => !form.some(isWrongType)) : [];
    const choices = forms.flatMap(choicesOf).map(String);
    const isChoice = choices.length > 0 && forms.every((form) => choicesOf(form).length > 0);
    const say = (reason: string): void => checking.report([...at, ...path], reason);
    if (issue.code === 'custom') say(issue.message);
    else if (value === undefined) {
      const about = forms[0]?.description;
      say(`this option is required${isChoice ? suggest('', choices) : about ? `: ${about}` : ''}`);
    } else if (near.length === 1) {
      for (const inner of near[0]) report(inner, path);
    } else if (typeof value === 'string' && isChoice) {
      const shown = quote(checking.written([...at, ...path]) ?? value);
      // One letter of so short a word is its meaning: gpu is no slip for cpu.
      say(`cannot be ${shown}${suggest(value.length > 3 ? value : '', choices)}`);
    } else if (issue.message === NO_FORM) {
      const types = new Set(forms.flatMap(({ type = [] }) => type).map((type) => TYPE_NAMES[type] ?? type));
      say(types.size > 0 ? `must be ${[...types].join(', or ')}` : NO_FORM);
    } else say(issue.code === 'invalid_key' ? issue.issues[0].message : issue.message);
  };
  const result = schema.safeParse(input, { error: wording });
  for (const issue of result.error?.issues ?? []) report(issue, []);
  const awaited = valueAt(input, ['follow']) === true;
  return { options: result.data, files: found.map((use) => ({ ...use, awaited })), secrets };
}

const choicesOf = (form: Shape): unknown[] => form.enum ?? (form.const === undefined ? [] : [form.const]);

const isWrongType = (issue: z.core.$ZodIssue): boolean =>
  issue.path.length === 0 &&
  (issue.code === 'invalid_union'
    ? issue.errors.every((form) => form.some(isWrongType))
    : issue.code === 'invalid_type' || issue.code === 'invalid_value');

/** A variable is always text. It becomes a number or a boolean where the option takes that and no free text. */
function typed(text: string, forms: readonly Shape[]): unknown {
  const takes = (type: string, form: Shape): boolean => [form.type].flat().some((name) => name === type);
  const any = (type: string): boolean => forms.some((form) => takes(type, form));
  if (forms.some((form) => takes('string', form) && choicesOf(form).length === 0)) return text;
  if (any('boolean') && (text === 'true' || text === 'false')) return text === 'true';
  const numeric = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text);
  return numeric && (any('number') || any('integer')) ? Number(text) : text;
}

/** The words for faults that a declaration has no message of its own for. They never repeat the value. */
function wording(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case 'invalid_type': {
      const bare = issue.expected === 'string' && ['number', 'boolean'].includes(typeof issue.input);
      return `must be ${TYPE_NAMES[issue.expected] ?? issue.expected}${bare ? '; put it in quotes' : ''}`;
    }
    case 'invalid_value':
      return `must be ${issue.values.map(String).join(' or ')}`;
    case 'too_small':
      if (issue.origin !== 'number' && issue.minimum === 1) return 'must not be empty';
      return bound(issue.origin, issue.inclusive === false ? 'more than' : 'at least', issue.minimum);
    case 'too_big':
      return bound(issue.origin, issue.inclusive === false ? 'less than' : 'at most', issue.maximum);
    case 'invalid_union':
      return NO_FORM;
    default:
      return undefined;
  }
}

function bound(origin: string, relation: string, limit: number | bigint): string {
  if (origin === 'string') return `must have ${relation} ${limit} characters`;
  return origin === 'array' ? `must have ${relation} ${limit} items` : `must be ${relation} ${limit}`;
}
