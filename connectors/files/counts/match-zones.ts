import type { ReadOptions } from '../../../records/read-options.js';
import { quote } from '../../../records/errors.js';
import type { Zone } from '../../../records/zones.js';
import { ZONE } from '../columns.js';
import { streamTable } from '../table.js';
import { someNames } from './evidence.js';
import { namesAnId, wordsOf, zoneRank } from './names.js';

/** A zones file's ids, each with the name that the counts have for it, where the two differ. */
export type Renames = ReadonlyMap<string, string>;

const SHORT = new Map(
  Object.entries({ street: 'st', road: 'rd', avenue: 'ave', north: 'n', south: 's', east: 'e', west: 'w' }),
);

/** A name without its case, accents, punctuation, leading zeros and the usual abbreviations. */
const loose = (name: string): string =>
  wordsOf(name.replace(/^(\d+)\.0$/, '$1'))
    .map((word) => SHORT.get(word) ?? word.replace(/^0+(?=\d)/, ''))
    .join(' ');

/** The values by key, leaving out every key that two different values share. */
function unique(entries: readonly (readonly [string, string])[]): Map<string, string | undefined> {
  const found = new Map<string, string | undefined>();
  for (const [key, value] of entries)
    found.set(key, key === '' || (found.has(key) && found.get(key) !== value) ? undefined : value);
  return found;
}

/**
 * Finds the counted zones that a zones file does not list under the same id: by that id written another way,
 * and then by whichever column of the file names the most of them.
 *
 * @param counted each zone of the counts, with its second name if it has one
 */
export async function matchZones(
  path: string,
  zones: readonly Zone[],
  counted: ReadonlyMap<string, string | undefined>,
  options: ReadOptions,
): Promise<{ renames: Renames; notes: string[] }> {
  const listed = new Set(zones.map(({ zone }) => zone));
  const renames = new Map<string, string>();
  const notes: string[] = [];
  let unmatched = [...counted.keys()].filter((zone) => !listed.has(zone));
  const exact = counted.size - unmatched.length;

  const pairsBy = (names: readonly (readonly [string, string])[]): [string, string][] => {
    const ids = unique(
      names.filter(([, id]) => !counted.has(id) && !renames.has(id)).map(([name, id]) => [loose(name), id]),
    );
    const claims = unmatched.flatMap((zone) => {
      // A header such as "1017 (Main Street)" holds both an id and a name.
      const spellings = [zone, counted.get(zone) ?? '', ...(/^(\d+) \((.+)\)$/.exec(zone)?.slice(1) ?? [])];
      const id = spellings.map((name) => ids.get(loose(name))).find((one) => one !== undefined);
      return id === undefined ? [] : [[id, zone] as const];
    });
    return [...unique(claims)].filter((pair): pair is [string, string] => pair[1] !== undefined);
  };
  const accept = (pairs: readonly [string, string][], how: string): void => {
    if (pairs.length === 0) return;
    for (const [id, zone] of pairs) renames.set(id, zone);
    const matched = new Set(renames.values());
    unmatched = unmatched.filter((zone) => !matched.has(zone));
    notes.push(
      `${pairs.length} matched to the counts ${how}, as ${quote(pairs[0][0])} to ${quote(pairs[0][1])}`,
    );
  };

  accept(pairsBy([...listed].map((id) => [id, id])), 'by an id that is written differently');
  if (unmatched.length > 0) {
    const columns = await namingColumns(path, zones, options);
    const [best] = columns
      .map(({ name, names }) => ({ name, pairs: pairsBy(names) }))
      .sort((a, b) => b.pairs.length - a.pairs.length);
    // Where the ids do match, a stray likeness in another column is chance.
    if (best && best.pairs.length >= exact) accept(best.pairs, `by the column ${quote(best.name)}`);
  }
  if (unmatched.length > 0) notes.push(`counted, but not listed here: ${someNames(unmatched)}`);
  const idle = [...listed].filter((id) => !counted.has(id) && !renames.has(id));
  if (idle.length > 0) notes.push(`listed, but never counted: ${someNames(idle)}`);
  return { renames, notes };
}

/** The columns that could name a zone, with each cell beside the id of its row. */
async function namingColumns(
  path: string,
  zones: readonly Zone[],
  options: ReadOptions,
): Promise<{ name: string; names: [string, string][] }[]> {
  const ids = new Map(zones.map(({ zone, place }) => [place?.line, zone]));
  let columns: { name: string; column: number; names: [string, string][] }[] = [];
  const table = streamTable(
    path,
    (header, content) => {
      columns = header
        .map((name, column) => ({ name, column, names: [] }))
        .filter(
          ({ name, column }) =>
            !/^(site|gateway|power)$/i.test(name) &&
            (content.holds(column) !== 'numbers' || namesAnId(name) || zoneRank(name) !== undefined),
        );
      return (cells, { line }) => {
        const id = ids.get(line);
        if (id !== undefined) for (const { column, names } of columns) names.push([cells[column], id]);
      };
    },
    { ...options, known: ZONE },
  );
  // No row makes a record, so the first batch is the end.
  await table.next();
  return columns;
}
