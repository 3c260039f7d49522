import { erdosRenyiEdges, ising } from '../../models/factors/builders.js';
import { exact } from '../../models/factors/exact/exact.js';
import type { SolvedExample } from '../../models/factors/learning/index.js';
import { DEFAULT_SETTINGS } from '../../models/factors/method.js';
import { createRandom } from '../../models/random.js';
import type { FactorGraph, Findings, Inference } from '../../records/factors.js';

type Answer = Pick<Inference, 'marginals' | 'converged'>;

/** The circular BP paper's problem: nine nodes at p = 0.6, with couplings from N(0, 1) and normal fields. */
export async function nineNodes(
  seed: number,
  count: number,
  deviation = 1,
): Promise<{ graph: FactorGraph; examples: SolvedExample[] }> {
  const random = createRandom(seed);
  const fields = Array<number>(9).fill(0);
  const graph = ising({
    fields,
    edges: erdosRenyiEdges(9, 0.6, random).map(([i, j]) => [i, j, random.normal()]),
  });
  const examples: SolvedExample[] = [];
  while (examples.length < count) {
    const findings = new Map(
      fields.map(() => random.normal(0, deviation)).map((h, v) => [v, [Math.exp(-h), Math.exp(h)]]),
    );
    examples.push({ findings, marginals: (await exact.solve(graph, findings, DEFAULT_SETTINGS)).marginals });
  }
  return { graph, examples };
}

/** The paper's score (19) for one graph, −log10 of the mean squared error, and the share of runs that converged. */
export async function scoreOf(
  examples: readonly SolvedExample[],
  solve: (findings: Findings) => Answer | Promise<Answer>,
): Promise<{ score: number; converged: number }> {
  let [error, converged] = [0, 0];
  for (const { findings, marginals } of examples) {
    const found = await solve(findings);
    converged += Number(found.converged);
    for (const [v, truth] of marginals.entries())
      error += (found.marginals[v][1] - truth[1]) ** 2 / marginals.length;
  }
  return { score: -Math.log10(error / examples.length), converged: converged / examples.length };
}
