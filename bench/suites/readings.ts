import { gridEdges, ising, type Edge } from '../../models/factors/builders.js';
import { createPropagation } from '../../models/factors/propagation.js';
import { createRandom } from '../../models/random.js';
import { atMost, duration, type Row, type Suite } from '../report.js';
import { cpuSeconds } from '../timing.js';

const [VARIABLES, READINGS, COUPLING] = [10_000, 40, 0.5];

function measure(name: string, edges: readonly Edge[], tolerance: number): Row {
  const { uniform, normal } = createRandom(1);
  const graph = ising({
    fields: Array.from({ length: VARIABLES }, () => normal(0, 0.5)),
    edges: edges.map(([i, j]) => [i, j, uniform(-COUPLING, COUPLING)]),
  });
  const live = createPropagation(graph);
  live.solve({ tolerance });
  const findings = new Map<number, number[]>();
  let start = cpuSeconds();
  for (let k = 0; k < READINGS; k++) {
    const [v, likelihood] = [Math.floor(uniform(0, VARIABLES)), uniform() < 0.5 ? [1, 0] : [0, 1]];
    findings.set(v, likelihood);
    live.observe(v, likelihood);
    if (!live.solve({ tolerance }).converged) throw new Error('A warm solve did not converge.');
  }
  const warm = (cpuSeconds() - start) / READINGS;

  let [fresh, gap] = [Infinity, 0];
  for (const schedule of ['residual', 'sequential', 'parallel'] as const) {
    const cold = createPropagation(graph, { findings });
    start = cpuSeconds();
    if (!cold.solve({ schedule, tolerance }).converged) continue;
    fresh = Math.min(fresh, cpuSeconds() - start);
    for (let v = 0; v < VARIABLES; v++)
      gap = Math.max(gap, Math.abs(cold.marginal(v)[0] - live.marginal(v)[0]));
  }
  if (!(gap < 100 * tolerance && fresh < Infinity))
    throw new Error('The warm and fresh solves do not agree.');
  return {
    Graph: name,
    Tolerance: tolerance.toExponential(),
    'One reading': duration(warm),
    'Fresh solve': duration(fresh),
    'Reading / fresh': atMost(0.1, warm / fresh),
    'Answers differ': gap.toExponential(0),
  };
}

export const readings: Suite = async () => {
  const { uniform } = createRandom(2);
  const random = Array.from({ length: 1.5 * VARIABLES }, (): Edge => {
    const i = Math.floor(uniform(0, VARIABLES));
    return [i, (i + Math.floor(uniform(1, VARIABLES))) % VARIABLES];
  });
  return {
    about: `Mean CPU time for BP to absorb one sure reading among ${VARIABLES} spins, with couplings within ±${COUPLING}. The fresh solve has its fastest schedule and a graph already laid out.`,
    rows: [1e-5, 1e-6, 1e-9].flatMap((tolerance) => [
      measure('grid', gridEdges(Math.sqrt(VARIABLES)), tolerance),
      measure('random, mean degree 3', random, tolerance),
    ]),
  };
};
