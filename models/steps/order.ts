/** By UTF-16 code unit, which no locale can change. */
export const compareText = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);

/** Each run of digits is led by its length, so that `2` comes before `10`. */
const naturalKey = (name: string): string =>
  name.replace(/\d+/g, (run) => {
    const digits = run.replace(/^0+/, '');
    return `0${String.fromCharCode(digits.length)}${digits}`;
  });

/** Names in natural order. It is a total order, so the result does not depend on how they came. */
export function sortNames(names: Iterable<string>): string[] {
  return Array.from(names, (name) => ({ name, key: naturalKey(name) }))
    .sort((a, b) => compareText(a.key, b.key) || compareText(a.name, b.name))
    .map(({ name }) => name);
}

/** The sorted keys of a map. The last answer is kept, since most steps have the zones of the one before. */
export function keySorter(): (map: ReadonlyMap<string, unknown>) => readonly string[] {
  let sorted: string[] = [];
  return (map) => {
    if (sorted.length !== map.size || !sorted.every((name) => map.has(name))) sorted = sortNames(map.keys());
    return sorted;
  };
}
