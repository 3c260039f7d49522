import { mapValues, type Path } from './problems.js';

export type Environment = Readonly<Record<string, string | undefined>>;

/** `$$`, `${NAME}`, `${NAME:-default}`, or else a `${` that is none of these. */
const VARIABLE = /\$\$|\$\{([A-Za-z_]\w*)(?::-((?:(?!\$\{)[^}])*))?\}|\$\{/g;

export interface Substituted {
  readonly value: unknown;
  /** The values that were taken from the environment, each with its variable as a file names it. */
  readonly taken: ReadonlyMap<string, string>;
  written(path: Path): string | undefined;
  /** Whether a value could not be filled in, so that nothing more should be said of it. */
  failed(path: Path): boolean;
}

/** Fills in variables. It works on parsed values, and once only, so a variable can never add structure. */
export function substitute(
  parsed: unknown,
  env: Environment,
  report: (path: Path, reason: string) => void,
): Substituted {
  const taken = new Map<string, string>();
  const written = new Map<string, string>();
  const failed = new Set<string>();
  const value = mapValues(parsed, (leaf, path) => {
    if (typeof leaf !== 'string') return leaf;
    const key = JSON.stringify(path);
    return leaf.replace(VARIABLE, (match, name?: string, fallback?: string) => {
      if (match === '$$') return '$';
      written.set(key, leaf);
      const given = name !== undefined && Object.hasOwn(env, name) ? env[name] : undefined;
      if (given) taken.set(given, `\${${name}}`);
      const result = given || (fallback?.replaceAll('$$', '$') ?? given);
      if (result !== undefined) return result;
      failed.add(key);
      report(
        path,
        name === undefined
          ? 'write a variable as ${NAME} or ${NAME:-default}, and a dollar as $$'
          : `the variable ${name} is not set; set it, or give a default as \${${name}:-default}`,
      );
      return match;
    });
  });
  return {
    value,
    taken,
    written: (path) => written.get(JSON.stringify(path)),
    failed: (path) => failed.has(JSON.stringify(path)),
  };
}
