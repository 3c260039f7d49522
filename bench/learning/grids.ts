import { gridEdges, ising } from '../../models/factors/builders.js';
import { exact } from '../../models/factors/exact/exact.js';
import type { SolvedGraph } from '../../models/factors/learning/index.js';
import { DEFAULT_SETTINGS } from '../../models/factors/method.js';
import { createRandom } from '../../models/random.js';

/** The BPNN paper's attractive grids, with their exact ln Z. */
export async function solvedGrids(
  seed: number,
  count: number,
  { side = 10, coupling = 5, field = 0.1 } = {},
): Promise<SolvedGraph[]> {
  const { uniform } = createRandom(seed);
  const solved: SolvedGraph[] = [];
  while (solved.length < count) {
    const [c, f] = [uniform(0, coupling), uniform(0, field)];
    const graph = ising({
      fields: Array.from({ length: side * side }, () => uniform(-f, f)),
      edges: gridEdges(side).map(([i, j]) => [i, j, uniform(0, c)]),
    });
    solved.push({ graph, logZ: (await exact.solve(graph, new Map(), DEFAULT_SETTINGS)).logZ ?? NaN });
  }
  return solved;
}
