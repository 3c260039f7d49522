import { InputError } from '../../records/errors.js';

/** The keys that lead to a value in a pipeline, such as `['sinks', 'archive', 'path']`. */
export type Path = readonly (string | number)[];

/** Everything that is wrong with a pipeline. Its message has one problem a line. */
export class PipelineError extends InputError {
  constructor(readonly problems: readonly InputError[]) {
    super(problems.map(({ message }) => message).join('\n'));
  }
}

/** What the checks need to know of where a pipeline came from, and where they send their findings. */
export interface Checking {
  /** The folder that paths are relative to. */
  readonly folder: string;
  /** The pipeline's own file, if it has one. */
  readonly file?: string;
  /** A value's text before variables were filled in, if it had any. Messages show only this. */
  written(path: Path): string | undefined;
  report(path: Path, reason: string): void;
}

export const showPath = (path: Path): string =>
  path.map((key, i) => (typeof key === 'number' ? `[${key}]` : `${i > 0 ? '.' : ''}${key}`)).join('');

export const isMapping = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;

/** A copy of nested lists and mappings, in which each other value is replaced. */
export function mapValues(
  value: unknown,
  change: (leaf: unknown, path: Path) => unknown,
  at: Path = [],
): unknown {
  if (Array.isArray(value)) return value.map((item, i) => mapValues(item, change, [...at, i]));
  if (!isMapping(value)) return change(value, at);
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, mapValues(item, change, [...at, key])]),
  );
}
