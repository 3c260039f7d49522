import { TINY, type Workspace } from '../../compute/kernels.js';
import { type Chain, sendBackward, sendForward } from '../../models/collective/chain.js';

/** The share of the way that iteration t, counted from 1, moves the log potentials towards −gradient. */
export type Schedule = (t: number) => number;

/**
 * Bethe-RDA, Algorithm 2 in Singh et al.: θ = −t/(β + t) times the mean of all gradients so far, which is a
 * step of 1/(β + t) towards the newest.
 */
export const betheRda =
  (beta: number): Schedule =>
  (t) =>
    1 / (beta + t);

/** Proximal gradient in KL divergence, with step η: θ ← (θ − η·gradient)/(1 + η). */
export const prox =
  (eta: number): Schedule =>
  () =>
    eta / (1 + eta);

/**
 * Returns a solver for a closed chain with Poisson readings of rate 1, whose gradient is 1 − y/n. It starts at
 * the prior, and yields whenever belief propagation has put new marginals in `evidence.counts`.
 *
 * Where the prior expects almost nobody, y/n is huge and one step ruins either method. So y/n is capped at
 * `cap`, which the papers do not do. A cap that binds at the optimum gives a wrong answer.
 */
export function proximalSolver(
  workspace: Workspace,
  { steps, population }: Required<Chain>,
): (schedule: Schedule, cap: number) => Generator<void, never> {
  const zones = steps[0].forward.length;
  const [scratch, ...potentials] = Array.from({ length: steps.length + 1 }, () => workspace.vector(zones));
  const zeros = workspace.vector(zones);

  function propagate(): void {
    steps.forEach((step, t) => {
      const { scaling } = step.evidence;
      if (t > 0) sendForward(workspace, steps[t - 1], scratch, step.forward);
      workspace.exp(potentials[t], scaling);
      workspace.addScaled(zeros, population / workspace.dot(step.forward, scaling), scaling, scaling);
    });
    for (let t = steps.length - 1; t >= 0; t--) {
      if (t < steps.length - 1) sendBackward(workspace, steps[t], steps[t + 1], scratch);
      workspace.multiply(steps[t].forward, steps[t].backward, scratch);
      workspace.multiply(scratch, steps[t].evidence.scaling, steps[t].evidence.counts);
    }
  }

  return function* (schedule, cap) {
    for (const logs of potentials) logs.fill(0);
    for (let iteration = 1; ; iteration++) {
      propagate();
      yield;
      const share = schedule(iteration);
      steps.forEach(({ evidence: { readings, counts } }, t) => {
        const logs = potentials[t];
        for (let i = 0; i < zones; i++)
          logs[i] += share * (Math.min(readings[i] / (counts[i] + TINY), cap) - 1 - logs[i]);
      });
    }
  };
}
