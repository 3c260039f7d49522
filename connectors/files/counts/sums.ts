import { quote } from '../../../records/errors.js';
import { someNames, type Evidence } from './evidence.js';
import { mentionsTotal, namesAChannelOf } from './names.js';

/** A sum that holds for fewer different values than this may be chance, unless its name says that it is one. */
const MIN_SUMS = 8;
const SUM_SHARE = 0.95;
/** Parts that stand apart from their sum are sought among at most so many columns, by so many rows. */
const [MAX_SEARCHED, PROBES] = [1000, 6];

/** Of the columns from `from` up to `to`, in a row of running sums. */
const sum = (row: Float64Array, from: number, to: number): number => row[to] - row[from];
const cell = (row: Float64Array, i: number): number => sum(row, i, i + 1);

/** The columns of a wide file that add up others. Doubtful ones are only noted. */
export function sumsAmong(
  { header, rows, notes, isMissing }: Evidence,
  columns: readonly number[],
): Set<number> {
  // Counts are whole, so whatever is not a digit is a thousands separator or a needless ".0".
  const value = (text: string): number =>
    isMissing(text) ? 0 : Number(text.replace(/[.,]0{1,2}$/, '').replace(/\D/g, ''));
  const running = rows.map((row) => {
    const sums = new Float64Array(columns.length + 1);
    columns.forEach((column, i) => (sums[i + 1] = sums[i] + value(row[column])));
    return sums;
  });
  const names = columns.map((column) => header[column]);
  const sums = new Set(sumsOfNeighbours(names, running));
  const [copies, longer] = [[] as number[][], [] as string[]];
  const candidates = names.length > MAX_SEARCHED ? undefined : partsFinder(names.length, running);
  for (let i = 0; candidates && i < names.length; i++) {
    if (sums.has(i)) continue;
    for (const parts of candidates(i)) {
      const ofParts = (row: Float64Array): number => parts.reduce((all, j) => all + cell(row, j), 0);
      // Channels may start later than their counter.
      const differs = (row: Float64Array): boolean =>
        cell(row, i) > 0 && ofParts(row) > 0 && ofParts(row) !== cell(row, i);
      // Small counts give many false candidates, which are dropped early.
      let spare = (1 - SUM_SHARE) * running.length;
      if (running.some((row) => differs(row) && --spare < 0)) continue;
      const counted = running.filter((row) => cell(row, i) > 0);
      const used = counted.filter((row) => ofParts(row) > 0);
      const totals = used.filter((row) => ofParts(row) === cell(row, i));
      const values = totals.map((row) => cell(row, i));
      if (totals.length < SUM_SHARE * used.length || new Set(values).size < MIN_SUMS) continue;
      const varies = (j: number): boolean =>
        !inLine(
          values,
          totals.map((row) => cell(row, j)),
        );
      if (parts.length > 1 ? parts.some(varies) : namesAChannelOf(names[parts[0]], names[i])) {
        sums.add(i);
        if (used.length < SUM_SHARE * counted.length) longer.push(names[i]);
        break;
      }
      if (parts.length === 1 && i < parts[0]) copies.push([i, parts[0]]);
    }
  }
  const kept = copies.filter((pair) => !pair.some((i) => sums.has(i)));
  if (kept.length > 0) {
    const [a, b] = kept[0].map((i) => quote(names[i]));
    const more = kept.length > 1 ? ', as do other columns' : '';
    notes.push(
      `${a} and ${b} hold the same counts${more}; if one is a total, leave it out with --ignore-columns`,
    );
  }
  // The first rows of a followed file are too few to show a sum.
  const named = names.filter(
    (name, i) =>
      !sums.has(i) && i + 2 < names.length && [1, 2].every((next) => namesAChannelOf(names[i + next], name)),
  );
  if (named.length > 0)
    notes.push(
      `kept, though named like totals of the next columns: ${someNames(named)}; --ignore-columns leaves them out`,
    );
  if (longer.length > 0)
    notes.push(
      `${someNames(longer)} also counted while the columns that it sums did not; to keep it instead, leave those out with --ignore-columns`,
    );
  return new Set(sums.size < names.length ? [...sums].map((i) => columns[i]) : []);
}

/**
 * Finds what may add up to a column: one other, any two, or any run. Each column gets a weighted sum of its cells in
 * the fullest rows, so that those of the parts add up to that of their total.
 */
function partsFinder(width: number, running: readonly Float64Array[]): (i: number) => Generator<number[]> {
  const all = [...Array(width).keys()];
  const probes = running
    .map((row) => ({ row, filled: all.filter((i) => cell(row, i) > 0).length }))
    .sort((a, b) => b.filled - a.filled || b.row[width] - a.row[width])
    .slice(0, PROBES);
  const upTo = (end: number): number =>
    probes.reduce((print, { row }) => (Math.imul(print, 0x01000193) + row[end]) | 0, 0);
  const starts = [...all, width].map(upTo);
  const prints = all.map((i) => (starts[i + 1] - starts[i]) | 0);
  const ends = new Map(starts.map((print, end) => [print, end]));
  const byPrint = new Map(prints.map((print, i) => [print, i]));
  return function* (i) {
    if (prints[i] === 0) return;
    const twin = all.findLast((j) => j !== i && prints[j] === prints[i]);
    if (twin !== undefined) yield [twin];
    for (const j of all) {
      if (j === i || prints[j] === 0 || prints[j] === prints[i]) continue;
      const other = byPrint.get((prints[i] - prints[j]) | 0) ?? -1;
      if (other > j && other !== i) yield [j, other];
      const end = ends.get((starts[j] + prints[i]) | 0) ?? -1;
      if (end > j + 2 && (i < j || i >= end)) yield all.slice(j, end);
    }
  };
}

/** The columns that add up a run of their neighbours, on either side, as a counter's total does its channels. */
function sumsOfNeighbours(names: readonly string[], running: readonly Float64Array[]): number[] {
  const width = names.length;
  const isSum = (i: number): boolean => {
    const said = mentionsTotal(names[i]);
    const used = running.filter((row) => sum(row, i, i + 1) > 0);
    const totals = used.map((row) => sum(row, i, i + 1));
    const varied = new Set(totals).size >= MIN_SUMS;
    if (!varied && !(said && used.length > 0)) return false;
    const needed = used.length * (said && varied ? 0.5 : SUM_SHARE);
    const share = (test: (row: Float64Array) => boolean): boolean => used.filter(test).length >= needed;
    return [1, -1].some((side) => {
      const run = (row: Float64Array, length: number): number =>
        side > 0 ? sum(row, i + 1, i + 1 + length) : sum(row, i - length, i);
      const room = side > 0 ? width - i - 1 : i;
      // The shortest run that most often reaches the column is the only one that can equal it.
      let [low, high] = [1, room];
      while (low < high) {
        const middle = (low + high) >> 1;
        if (share((row) => run(row, middle) >= sum(row, i, i + 1))) high = middle;
        else low = middle + 1;
      }
      if (room < 2 || !share((row) => run(row, low) === sum(row, i, i + 1))) return false;
      // Two zones may well agree, and made-up counts such as t, 2t and 3t add up. True parts vary on their own.
      return (
        said ||
        !inLine(
          totals,
          used.map((row) => run(row, low - 1)),
        )
      );
    });
  };
  return [...names.keys()].filter(isSum);
}

/** Whether the points lie on one straight line. The `xs` must not all be equal. */
function inLine(xs: readonly number[], ys: readonly number[]): boolean {
  const other = xs.findIndex((x) => x !== xs[0]);
  return xs.every((x, i) => (ys[i] - ys[0]) * (xs[other] - xs[0]) === (ys[other] - ys[0]) * (x - xs[0]));
}
