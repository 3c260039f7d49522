import { denseMatrix, type Workspace } from '../../compute/kernels.js';
import { denseOf } from '../../compute/matrices.js';
import { type Chain, createChainStep, type Transition } from '../../models/collective/chain.js';
import { createEvidence, type Noise } from '../../models/collective/evidence.js';
import type { BirdSimulation } from '../../models/simulators/birds.js';
import type { CountedChain } from './gibbs.js';

const POISSON: Noise = { kind: 'poisson', rate: 1 };

export function joined(parts: readonly Float64Array[]): Float64Array {
  const whole = new Float64Array(parts.reduce((length, part) => length + part.length, 0));
  parts.reduce((at, part) => (whole.set(part, at), at + part.length), 0);
  return whole;
}

/** Σ|estimate − reference| / Σ|reference| */
export function relativeL1(estimate: ArrayLike<number>, reference: ArrayLike<number>): number {
  let [gap, size] = [0, 0];
  for (let k = 0; k < reference.length; k++) {
    gap += Math.abs(estimate[k] - reference[k]);
    size += Math.abs(reference[k]);
  }
  return gap / size;
}

/** What the papers' solvers are given: the true start, the true movement and the Poisson counts. */
export function countedBirds(birds: BirdSimulation): CountedChain {
  const frames = [...birds.frames()];
  return {
    initial: frames[0].truth,
    matrices: frames.slice(1).map((_, t) => birds.transition(t)),
    readings: frames.map(({ counts }) => counts),
  };
}

export function transitionsIn(workspace: Workspace, { initial, matrices }: CountedChain): Transition[] {
  const [zones, nobody] = [initial.length, workspace.vector(initial.length)];
  return matrices.map((matrix) => ({
    matrix: denseOf(workspace, denseMatrix(workspace, zones, zones, matrix)),
    leave: nobody,
    arrive: nobody,
  }));
}

export function chainIn(workspace: Workspace, problem: CountedChain, noise = POISSON): Required<Chain> {
  const transitions = transitionsIn(workspace, problem);
  const steps = problem.readings.map((readings, t) => {
    const evidence = createEvidence(workspace, noise, problem.initial.length);
    evidence.readings.set(readings);
    return createChainStep(workspace, evidence, transitions[Math.min(t, transitions.length - 1)]);
  });
  steps[0].forward.set(problem.initial);
  return { steps, population: problem.initial.reduce((a, b) => a + b) };
}

export const occupancyOf = ({ steps }: Chain): Float64Array =>
  joined(steps.map(({ evidence }) => evidence.counts));

/** The flows of a solved chain, (steps − 1) × zones × zones. */
export function flowsOf({ steps }: Chain, matrices: readonly Float64Array[]): Float64Array {
  const zones = steps[0].forward.length;
  return joined(
    matrices.map((matrix, t) =>
      matrix.map((chance, k) => {
        const [from, to, next] = [Math.floor(k / zones), k % zones, steps[t + 1]];
        const push = steps[t].forward[from] * steps[t].evidence.scaling[from];
        return push * chance * next.evidence.scaling[to] * next.backward[to];
      }),
    ),
  );
}
