// The tests by which labels are judged. Evidence is a log-likelihood ratio.

/** Chance alone gives this much about once in 700 times. */
const CLEAR = 4.5;
/** A run of labels is found by a search, so it must show more. */
export const DISPUTED = 8;

/** The evidence that one label gives for agreement having fallen to half of what is `usual`. */
export function evidenceOfFall(agrees: boolean, usual: number): number {
  return agrees ? Math.log(0.5) : Math.log((1 - usual / 2) / (1 - usual));
}

/** A cautious estimate of how often a model agrees with labels: one standard error under Laplace's. */
export function usualAgreement(right: number, count: number): number {
  const share = (right + 1) / (count + 2);
  return Math.min(0.9, share - Math.sqrt((share * (1 - share)) / (count + 3)));
}

export interface Run {
  readonly first: number;
  readonly last: number;
  /** Whether the labels after it clearly agree as usual again. */
  readonly over: boolean;
}

/** The run of labels with most evidence of a fall (Page's CUSUM), if that is enough. */
export function disputedRun(agreements: readonly boolean[], usual: number): Run | undefined {
  let best = { first: 0, last: 0, sum: 0 };
  let [first, sum, total, totalAtBest] = [0, 0, 0, 0];
  agreements.forEach((agrees, last) => {
    if (sum <= 0) [first, sum] = [last, 0];
    const evidence = evidenceOfFall(agrees, usual);
    [sum, total] = [sum + evidence, total + evidence];
    if (sum > best.sum) [best, totalAtBest] = [{ first, last, sum }, total];
  });
  if (best.sum < Math.max(DISPUTED, CLEAR + Math.log(agreements.length))) return undefined;
  return { first: best.first, last: best.last, over: totalAtBest - total > CLEAR };
}

/** Whether `right` of `count` is clearly more than the share `expected`. */
function clearlyAbove(right: number, count: number, expected: number): boolean {
  const term = (seen: number, chance: number): number => seen && seen * Math.log(seen / (count * chance));
  return right > count * expected && term(right, expected) + term(count - right, 1 - expected) >= CLEAR;
}

export function agreeing(predicted: Int32Array, given: Int32Array, nodes: readonly number[]): number {
  return nodes.reduce((right, node) => right + Number(predicted[node] === given[node]), 0);
}

/** Whether these nodes' labels are predicted better than they would be if they had been put on nodes at random. */
export function beatsChance(predicted: Int32Array, given: Int32Array, nodes: readonly number[]): boolean {
  const counts = new Map<number, number>();
  for (const label of predicted) counts.set(label, (counts.get(label) ?? 0) + 1);
  const expected = nodes.reduce((sum, node) => sum + (counts.get(given[node]) ?? 0), 0) / predicted.length;
  return clearlyAbove(agreeing(predicted, given, nodes), nodes.length, expected / nodes.length);
}

/** The sign test, on the labels that just one of the two gets right. */
export function clearlyBetter(
  one: Int32Array,
  other: Int32Array,
  given: Int32Array,
  nodes: readonly number[],
): boolean {
  const telling = nodes.filter((node) => (one[node] === given[node]) !== (other[node] === given[node]));
  return clearlyAbove(agreeing(one, given, telling), telling.length, 0.5);
}
