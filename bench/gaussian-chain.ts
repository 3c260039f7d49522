import type { PortableWorkspace } from '../compute/device/workspace.js';
import type { Convergence } from '../records/estimates.js';
import type { Transition } from '../models/collective/chain.js';
import { BlockAlgebra, blocksOf, listRow } from '../models/collective/gaussian/blocks.js';
import { asCounts, Bridge } from '../models/collective/gaussian/bridge.js';
import { GaussianWindow } from '../models/collective/gaussian/window.js';

export interface BatchProblem {
  readonly workspace: PortableWorkspace;
  /** The counts at the first step, known exactly. */
  readonly initial: ArrayLike<number>;
  readonly transitions: readonly Transition[];
  /** Poisson, with mean rate·count. */
  readonly readings: readonly Float64Array[];
  readonly rate: number;
}

/** GCGM-EP as its paper sets it: one whole chain with a known model. Flows are row-major, zones × zones. */
export function smoothChain(problem: BatchProblem): {
  occupancy: Float64Array[];
  flows: Float64Array[];
  convergence: Convergence;
} {
  const { workspace, initial, transitions, readings, rate } = problem;
  const zones = initial.length;
  const window = new GaussianWindow(new BlockAlgebra(workspace, blocksOf(zones, {})), undefined, ({ mean }) =>
    mean.set(initial),
  );
  readings.forEach((counts, t) => {
    const entry = {
      readings: counts.map((count) => count / rate),
      perHead: 1 / rate,
      variance: 0,
      groupSize: 1,
      shocks: new Float64Array(zones),
    };
    window.add(entry, transitions[Math.min(t, transitions.length - 1)]);
  });
  window.smooth();
  const convergence = window.propagate(1e-5);
  const occupancy = window.steps.map(({ smoothed }) => asCounts(smoothed));
  const bridge = new Bridge(workspace, zones, transitions[0]);
  const [columns, values] = [new Int32Array(zones), new Float64Array(zones)];
  const flows = transitions.map((transition, t) => {
    const { pull, normaliser } = bridge.between(
      occupancy[t],
      occupancy[t + 1],
      transition,
      window.steps[t + 1].gradient,
    );
    const table = new Float64Array(zones * zones);
    for (let i = 0; i < zones; i++) {
      const length = listRow(transition.matrix, i, columns, values);
      for (let k = 0; k < length; k++)
        table[i * zones + columns[k]] = (occupancy[t][i] * values[k] * pull[columns[k]]) / normaliser[i];
    }
    return table;
  });
  return { occupancy, flows, convergence };
}
