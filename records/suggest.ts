/** The most names listed when none is close. */
const MAX_LISTED = 24;
/** Longer text is no slip of the fingers, and comparing it would be slow. */
const MAX_COMPARED = 140;

/** The end of a message about an unknown name: the name that was probably meant, or else all of them. */
export function suggest(given: string, known: readonly string[]): string {
  let best: string | undefined;
  let least = Math.max(1, Math.floor(given.length / 3)) + 1;
  for (const name of given.length > MAX_COMPARED ? [] : known) {
    const distance = edits(given.toLowerCase(), name.toLowerCase());
    if (distance < least) [best, least] = [name, distance];
  }
  if (best !== undefined) return `; did you mean ${best}?`;
  if (known.length === 0) return '';
  return `; choose from ${known.slice(0, MAX_LISTED).join(', ')}${known.length > MAX_LISTED ? ', ...' : ''}`;
}

/** The fewest letters added, dropped, changed or swapped with a neighbour that turn one word into another. */
function edits(a: string, b: string): number {
  let before: number[] = [];
  let last = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(last[j] + 1, row[j - 1] + 1, last[j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1));
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      if (swapped) row[j] = Math.min(row[j], before[j - 2] + 1);
    }
    [before, last] = [last, row];
  }
  return last[b.length];
}
