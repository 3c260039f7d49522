/**
 * Minimises a smooth function of a few variables without derivatives, by Hooke and Jeeves's pattern search:
 * try each axis, repeat the whole move while that helps, and halve the stride when nothing does.
 */
export function patternSearch(
  cost: (point: number[]) => number,
  start: readonly number[],
  stride: number,
  finest: number,
): number[] {
  let best = { point: [...start], cost: cost([...start]) };
  const explore = (from: typeof best, size: number): typeof best => {
    let here = from;
    for (const axis of start.keys()) {
      for (const sign of [1, -1]) {
        const point = here.point.with(axis, here.point[axis] + sign * size);
        const trial = { point, cost: cost(point) };
        if (!(trial.cost < here.cost)) continue;
        here = trial;
        break;
      }
    }
    return here;
  };
  for (let size = stride, moves = 0; size >= finest && moves < 200; moves++) {
    const next = explore(best, size);
    if (next === best) {
      size /= 2;
      continue;
    }
    const point = next.point.map((value, axis) => 2 * value - best.point[axis]);
    const leap = { point, cost: cost(point) };
    best = leap.cost < next.cost ? leap : next;
  }
  return best.point;
}
