import { InputError, quote } from '../../records/errors.js';
import { isMissing } from './cells.js';
import { COUNT, findColumn, headerKey, requireColumn, TIME, type Aliases } from './columns.js';
import { chosenColumns } from './counts/evidence.js';

/** The usual headers of nodes, edges and evidence, for the commands and for pipelines alike. */
const ALIASES = {
  id: ['id', 'node', 'node_id', 'vertex', 'vertex_id', 'node_name'],
  label: ['label', 'class', 'class_label', 'node_label', 'category'],
  source: [
    'source',
    'source_id',
    'src',
    'from',
    'from_id',
    'source_node',
    'from_node',
    'from_node_id',
    'node1',
    'id1',
  ],
  target: [
    'target',
    'target_id',
    'dst',
    'to',
    'to_id',
    'target_node',
    'to_node',
    'to_node_id',
    'node2',
    'id2',
    'dest',
    'destination',
  ],
  weight: ['weight', 'edge_weight'],
  variable: ['variable', 'var', 'variable_name', 'node', 'alarm', 'name'],
  state: ['state', 'value', 'status', 'observed', 'observation'],
} satisfies Record<string, Aliases>;

type Role = keyof typeof ALIASES;

export const namesFor = (...roles: Role[]): string[] => roles.flatMap((role) => ALIASES[role]);

type Flags = { readonly [R in Role as `${R}Column`]?: string };

/** The names by which the header of a table with these roles is found, and whether a flag gives a number instead. */
export function headerClues(
  roles: Role[],
  flags: Flags,
  more: readonly string[] = [],
): { known: string[]; byNumber: boolean } {
  const given = roles.flatMap((role) => flags[`${role}Column`] ?? []);
  const names = given.filter((name) => !/^\d+$/.test(name));
  return { known: [...namesFor(...roles), ...more, ...names], byNumber: names.length < given.length };
}

/** A class may well be called "none", or be a minus sign. */
export const isNoLabel = (cell: string): boolean => isMissing(cell) && !/^(none|[-–—])$/i.test(cell);

/** Finds the column of each role, by its flag or else by its usual names, and notes any that has another name. */
export function roleFinder(
  header: readonly string[],
  options: Flags & { readonly note?: (text: string) => void },
): { find(role: Role): number | undefined; need(role: Role): number } {
  const taken = new Set<number>();
  const find = (role: Role): number | undefined => {
    const [given, flag] = [options[`${role}Column`], `--${role}-column`];
    const found =
      given === undefined ? [findColumn(header, ALIASES[role])] : chosenColumns(header, given, flag);
    if (found.length > 1)
      throw new InputError(`${flag} takes one column; give its number if its name is repeated`);
    const [column] = found;
    if (column === undefined) return undefined;
    const name = quote(header[column] || String(column + 1));
    if (taken.has(column)) throw new InputError(`the column ${name} is given two roles; check ${flag}`);
    taken.add(column);
    if (headerKey(header[column]) !== role) options.note?.(`the column ${name} was read as the ${role}`);
    return column;
  };
  return {
    find,
    need: (role) => find(role) ?? requireColumn(header, ALIASES[role], `name it with --${role}-column`),
  };
}

/**
 * A pipeline's header with our names for those of nodes, edges or evidence. Its file may also be of counts or of
 * moves, so names that those have too are taken only where nothing else fits.
 */
export function withGraphNames(header: readonly string[]): readonly string[] {
  const has = (aliases: Aliases): boolean => findColumn(header, aliases) !== undefined;
  const all = (...roles: Role[]): boolean => roles.every((role) => has(ALIASES[role]));
  const untimed = !has(TIME);
  let roles: Role[] = [];
  if (all('source', 'target') && !has(COUNT) && (untimed || !has(['from', 'from_id'])))
    roles = ['source', 'target', 'weight'];
  else if (all('id', 'label') && (untimed || (!has(COUNT) && !has(['id'])))) roles = ['id', 'label'];
  else if (all('variable', 'state') && (has(['variable', 'var', 'alarm']) ? !has(['value']) : has(['state'])))
    roles = ['variable', 'state'];
  const names = [...header];
  for (const role of roles) {
    const column = findColumn(header, ALIASES[role]);
    if (column !== undefined) names[column] = role;
  }
  return names;
}
