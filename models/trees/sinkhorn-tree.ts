import { simdWorkspace } from '../../compute/simd.js';
import { InputError, quote } from '../../records/errors.js';
import type { Convergence } from '../../records/estimates.js';
import { type Channel, channelOf, normalised, sumOf } from './messages.js';
import { checkProblem, type TreeProblem } from './problem.js';
import { tourOf } from './tour.js';

export type { TreeEdge, TreeProblem } from './problem.js';

export interface TreeSolution {
  /** How many are in each state of each variable. With nothing observed, these are probabilities. */
  readonly marginals: Record<string, number[]>;
  /** How many are in each pair of states, in the order and shape of the problem's edges. */
  readonly edges: { readonly from: string; readonly to: string; readonly counts: number[][] }[];
  /** The residual is the largest L1 distance of a marginal from its histogram, as a share of the population. */
  readonly convergence: Convergence;
}

/** A variable of the rooted tree. All vectors but `shares` are logarithms. */
interface Variable {
  readonly name: string;
  readonly prior: Float64Array;
  /** The histogram, summing to 1. */
  readonly shares?: Float64Array;
  readonly children: Variable[];
  /** The prior times the paper's scaling u. */
  own: Float64Array;
  /** The messages from its parent and to it. */
  down: Float64Array;
  up: Float64Array;
  /** `own` times the messages of the children that the walk has passed, and the messages of its later siblings. */
  passed: Float64Array;
  later: Float64Array;
  /** All factors at the parent but this variable's message. */
  above: Float64Array;
  /** Whether it, or anything below it, is observed. If not, its message up never changes. */
  informs: boolean;
}

interface Step {
  readonly parent: Variable;
  readonly child: Variable;
  readonly channel: Channel;
  readonly down: boolean;
}

function createVariable(
  name: string,
  size: number,
  weights?: ArrayLike<number>,
  counts?: ArrayLike<number>,
): Variable {
  const flat = new Float64Array(size);
  const prior = weights ? Float64Array.from(weights, Math.log) : flat;
  const shares = counts && normalised(Float64Array.from(counts, Math.log));
  const messages = { down: flat, up: flat, passed: flat, later: flat, above: flat };
  return { name, prior, shares, children: [], own: prior, ...messages, informs: shares !== undefined };
}

/** Gathers the variable's messages and, if `scale` is set, fits its histogram (Eq. 22b). Returns the gap before. */
function enter(variable: Variable, scale: boolean): number {
  const { name, prior, shares, children } = variable;
  let below: Float64Array = new Float64Array(prior.length);
  for (let k = children.length - 1; k >= 0; k--) {
    children[k].later = below;
    below = sumOf(below, children[k].up);
  }
  let gap = 0;
  if (shares) {
    const cavity = sumOf(variable.down, below);
    gap = normalised(sumOf(cavity, variable.own)).reduce((sum, p, i) => sum + Math.abs(p - shares[i]), 0);
    if (scale) {
      variable.own = shares.map((share, state) => {
        if (share === 0) return -Infinity;
        if (cavity[state] + prior[state] > -Infinity) return Math.log(share) - cavity[state];
        throw new InputError(
          `the count in state ${state} of ${quote(name)} cannot be met under the potentials and the other ` +
            'histograms; replace zeros in the potentials by a small number',
        );
      });
    }
  }
  variable.passed = variable.own;
  return gap;
}

/** Sends a message along each step, and returns the largest gap that it met. */
function walk(root: Variable, steps: readonly Step[], scale: boolean): number {
  let gap = enter(root, scale);
  for (const { parent, child, channel, down } of steps) {
    const needed = child.informs || !scale;
    if (down && needed) {
      child.above = sumOf(sumOf(parent.down, parent.passed), child.later);
      child.down = channel.send(parent.name, child.above);
      gap = Math.max(gap, enter(child, scale));
    } else if (!down) {
      if (needed) child.up = channel.send(child.name, child.passed);
      parent.passed = sumOf(parent.passed, child.up);
    }
  }
  return gap;
}

/**
 * Sinkhorn belief propagation: Algorithm 4 of Singh, Haasler, Zhang, Karlsson and Chen, "Inference with
 * aggregate data: an optimal transport approach". Of all distributions that have the observed histograms, it
 * finds the closest in KL divergence to one individual's model.
 *
 * A sweep fits the observed variables in depth-first order, and between two of them renews only the messages
 * on the path that joins them, so it costs at most two products an edge. The paper observes only leaves. Here
 * any variable may be observed, which is the same as observing a leaf that copies it.
 *
 * @example
 * const { edges } = sinkhornTree({
 *   variables: { home: 2, work: 2 },
 *   edges: [{ from: 'home', to: 'work', potential: [[4, 1], [1, 4]] }],
 *   observed: { home: [70, 30], work: [40, 60] },
 * });
 */
export function sinkhornTree(problem: TreeProblem): TreeSolution {
  const population = checkProblem(problem);
  const { tolerance = 1e-9, maxIterations = 10_000 } = problem;
  const [priors, observed] = [problem.priors, problem.observed].map(
    (table) => new Map(Object.entries(table ?? {})),
  );
  const sizes = Object.entries(problem.variables);
  const names = sizes.map(([name]) => name);
  const rootName = [...observed.keys()][0] ?? names[0];
  const tour = tourOf(names, problem.edges, rootName);

  const variables = Object.fromEntries(
    sizes.map(([name, size]) => [name, createVariable(name, size, priors.get(name), observed.get(name))]),
  );
  const workspace = simdWorkspace();
  const widest = sizes.reduce((most, [, size]) => Math.max(most, size), 0);
  const [input, output] = [workspace.vector(widest), workspace.vector(widest)];
  const channels = problem.edges.map((edge) => channelOf(workspace, edge, input, output));
  const steps = tour.map(({ edge, parent, child, down }): Step => {
    return { parent: variables[parent], child: variables[child], channel: channels[edge], down };
  });
  for (const { parent, child, down } of steps) {
    if (down) parent.children.push(child);
    else parent.informs ||= child.informs;
  }

  const root = variables[rootName];
  const sweep = steps.filter(({ parent }) => parent.informs);
  let [iterations, residual] = [0, Infinity];
  walk(root, steps, false);
  while (residual > tolerance && iterations < maxIterations) {
    const gap = walk(root, sweep, true);
    iterations++;
    // A walk without scaling makes all messages those of one distribution, and measures its true residual.
    if (gap <= tolerance || iterations === maxIterations) residual = walk(root, steps, false);
  }

  const edges: TreeSolution['edges'] = Array(channels.length);
  for (const { edge, parent, child } of tour.filter(({ down }) => down)) {
    const [{ from, to }, { above, passed }] = [problem.edges[edge], variables[child]];
    const [atFrom, atTo] = from === parent ? [above, passed] : [passed, above];
    edges[edge] = { from, to, counts: channels[edge].table(atFrom, atTo, population) };
  }
  const countsOf = ({ down, passed }: Variable): number[] =>
    Array.from(normalised(sumOf(down, passed)), (share) => share * population);
  return {
    marginals: Object.fromEntries(names.map((name) => [name, countsOf(variables[name])])),
    edges,
    convergence: { converged: residual <= tolerance, residual, iterations },
  };
}
