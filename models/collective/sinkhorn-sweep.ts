import type { PortableWorkspace, Scalar } from '../../compute/device/workspace.js';
import type { Vector } from '../../compute/kernels.js';
import { type Chain, sendBackward, sendForward } from './chain.js';
import { approachPopulation, fitPopulation } from './population.js';
import type { StayCorrection } from './sinkhorn-stays.js';

export interface Outcome {
  readonly residual: number;
  /** The dual objective, less a constant. An ordinary sweep never lowers it. */
  readonly dual: number;
  /** How much of a change in `dual` is only rounding. */
  readonly rounding: number;
}

const TALLIES = ['mismatch', 'arrivals', 'dual', 'total', 'scale', 'slope', 'gap', 'move'] as const;
type Tally = Readonly<Record<(typeof TALLIES)[number], Scalar>>;

/** One pass forward and one back. It leaves a few numbers a step, which the host adds up when it wants to. */
export class Sweep {
  /** What `outcome` reads. */
  readonly tallies: Vector;
  private readonly byStep: readonly Tally[];
  private readonly cavity: Vector;

  constructor(
    private readonly workspace: PortableWorkspace,
    zones: number,
    maxSteps: number,
  ) {
    this.cavity = workspace.vector(zones);
    this.tallies = workspace.vector(TALLIES.length * maxSteps);
    const at = (k: number): Scalar => this.tallies.subarray(k, k + 1);
    this.byStep = Array.from(
      { length: maxSteps },
      (_, t) => Object.fromEntries(TALLIES.map((name, k) => [name, at(k * maxSteps + t)])) as Tally,
    );
  }

  /** Call it before the first sweep on a device, where the steps' scales have to be scalars. */
  lendScales({ steps }: Chain): void {
    steps.forEach(({ scale }, t) => {
      this.byStep[t].scale[0] = scale;
      this.byStep[t].slope[0] = 1;
    });
  }

  /** @param stays is told of each message, if it is to be factored after this sweep */
  make(chain: Chain, onDevice: boolean, stays?: StayCorrection): void {
    const { workspace, cavity, byStep } = this;
    const { steps } = chain;
    for (let t = 0; t < steps.length; t++) {
      if (t > 0) {
        sendForward(workspace, steps[t - 1], cavity, steps[t].forward);
        stays?.noteForward(t - 1, steps[t - 1], cavity, steps[t].forward);
      }
      workspace.multiply(steps[t].forward, steps[t].backward, cavity);
      this.fit(chain, t, onDevice);
    }
    for (let t = steps.length - 1; t >= 0; t--) {
      const { forward, backward, evidence } = steps[t];
      if (t < steps.length - 1) {
        sendBackward(workspace, steps[t], steps[t + 1], cavity, byStep[t].arrivals);
        stays?.noteBackward(t, cavity, backward);
        workspace.multiply(forward, backward, cavity);
        workspace.mismatch(cavity, evidence.scaling, evidence.counts, byStep[t].mismatch);
        this.fit(chain, t, onDevice);
      }
      evidence.dual(byStep[t].dual);
    }
  }

  /** Of the last sweep. It also takes back the scales that were lent. */
  outcome({ steps, population }: Chain, onDevice: boolean): Outcome {
    let [gap, dual, size, largestTotal] = [0, 0, 0, 1e-9];
    for (let t = steps.length - 1; t >= 0; t--) {
      const [step, tally] = [steps[t], this.byStep[t]];
      const total = tally.total[0];
      let term = tally.dual[0];
      if (population !== undefined) {
        if (onDevice) step.scale = tally.scale[0];
        term += (population - step.evidence.claimed()) * Math.log(step.scale);
        gap = Math.max(gap, Math.abs(total - population));
      }
      if (t < steps.length - 1) {
        dual -= tally.arrivals[0];
        gap = Math.max(gap, tally.mismatch[0]);
      }
      dual += term;
      size += Math.abs(term) + total;
      largestTotal = Math.max(largestTotal, total);
    }
    const rounding = (onDevice ? 4 * this.workspace.precision.epsilon : 1e-14) * size;
    return { residual: gap / largestTotal, dual: dual - this.byStep[0].total[0], rounding };
  }

  /** A sweep ends with stale forward messages. Refreshing them makes all counts marginals of one distribution. */
  settle({ steps }: Chain): void {
    const { workspace, cavity } = this;
    for (let t = 1; t < steps.length; t++) {
      const { forward, backward, evidence } = steps[t];
      sendForward(workspace, steps[t - 1], cavity, forward);
      workspace.multiply(forward, backward, cavity);
      workspace.multiply(cavity, evidence.scaling, evidence.counts);
    }
  }

  /** Updates one step's scaling from the cavity α·β. */
  private fit({ steps, population }: Chain, t: number, onDevice: boolean): void {
    const [step, tally] = [steps[t], this.byStep[t]];
    if (population === undefined) step.evidence.fit(this.cavity, 1, tally.total);
    else if (onDevice) approachPopulation(this.workspace, step.evidence, this.cavity, population, tally);
    else {
      step.scale = fitPopulation(step.evidence, this.cavity, population, step.scale);
      tally.total[0] = population;
    }
  }
}
