import { finish, type Run } from '../../../compute/device/runs.js';
import type { PortableWorkspace } from '../../../compute/device/workspace.js';
import type { Convergence } from '../../../records/estimates.js';
import type { Chain } from '../chain.js';
import { Room } from '../moves/room.js';
import { DEVICE_TOLERANCE, MAX_ITERATIONS, type SolveLimits, TOLERANCE } from '../sinkhorn.js';
import { Energy, FLOAT_64 } from './energy.js';
import { Propagation, type Rooms } from './propagation.js';
import { type Engine, type Schedule, Search } from './search.js';
import { Totals } from './totals.js';

export type { Schedule };

/** Outside a workspace's `run`, its kernels are the CPU's. */
const HOST: Engine = {
  precision: FLOAT_64,
  sweepsPerRead: 1,
  // eslint-disable-next-line require-yield -- there is nothing to wait for
  *run(work) {
    work();
  },
};

/** A device aims at this share of the tolerance, so that rounding seldom fails the host's check. */
const MARGIN = 0.8;
/** After this many passes without a lower residual, it leaves the rest to the host. */
const PATIENCE = 200;

/**
 * Non-linear energy belief propagation: Sun, Sheldon and Kumar, "Message passing for collective graphical
 * models". It is belief propagation whose potentials are multiplied by exp(−loss′(z)), with z a damped copy of
 * the marginals. `feasible` is Algorithm 2, which updates all of z between whole passes. `naive` is Algorithm 1,
 * which updates each part of z as the messages reach it.
 *
 * The damping comes from a backtracking line search. It searches the dual of the paper's objective, for which
 * the update is an ascent direction, as the objective itself needs the entropy of a table of all pairs.
 * Acceleration damps each entry by its own curvature and adds momentum; without it the update is the paper's.
 *
 * A device's answer is checked by a pass on the host, in float64, which gives the messages and the residual. Where
 * float32 has overflowed, stalled or fallen short, the host goes on from there.
 */
export class Nlbp {
  /** How many of the last solve's passes ran on the host. After a device that needed no help, it is 1. */
  hostPasses = 0;
  private readonly rooms: Rooms;

  constructor(
    private readonly workspace: PortableWorkspace,
    zones: number,
    private readonly maxSteps: number,
    private readonly schedule: Schedule,
  ) {
    const each = (): Room[] => Array.from({ length: maxSteps }, () => new Room(workspace));
    this.rooms = { zones: [workspace.vector(zones), workspace.vector(zones)], nodes: each(), edges: each() };
  }

  /** Starts from the last solve's potentials. Leaves all messages and `evidence.counts` consistent, on the host. */
  solve(chain: Chain, limits: SolveLimits = {}): Convergence {
    return finish(this.solving(chain, limits));
  }

  *solving(chain: Chain, limits: SolveLimits = {}): Run<Convergence> {
    const { workspace, rooms, schedule } = this;
    const { maxIterations = MAX_ITERATIONS, accelerate = true } = limits;
    if (chain.steps.length > this.maxSteps)
      throw new RangeError(`The chain has over ${this.maxSteps} steps.`);
    const { epsilon } = workspace.precision;
    const onDevice = epsilon > FLOAT_64.epsilon;
    const tolerance = Math.max(limits.tolerance ?? TOLERANCE, onDevice ? DEVICE_TOLERANCE : 0);
    const propagation = new Propagation(workspace, chain, rooms);
    const totals = new Totals(workspace, chain, rooms.nodes);
    let energies = propagation.tables.map((table) => new Energy(table));
    const searchOn = (engine: Engine): Search =>
      new Search(engine, propagation, totals, energies, schedule, accelerate);

    let earlier = 0;
    let adopts = !accelerate;
    if (onDevice) {
      const search = searchOn(workspace);
      if (yield* search.start(epsilon)) {
        if (adopts) yield* search.adoptMarginals();
        adopts = false;
        yield* search.climb({
          tolerance: MARGIN * tolerance,
          maxIterations: maxIterations - 1,
          patience: PATIENCE,
        });
      }
      yield* workspace.run(
        () => {},
        energies.flatMap(({ state }) => state),
      );
      earlier = search.passes;
    }
    const devicePasses = earlier;

    let search = searchOn(HOST);
    if (!(yield* search.start(epsilon))) {
      for (const { potentials } of propagation.tables) potentials.fill(0);
      energies = propagation.tables.map((table) => new Energy(table));
      earlier += search.passes;
      search = searchOn(HOST);
      yield* search.start(FLOAT_64.epsilon);
    }
    if (adopts) yield* search.adoptMarginals();
    yield* search.climb({ tolerance, maxIterations: maxIterations - earlier, patience: Infinity });
    propagation.keep();
    const [{ residual }, iterations] = [search.point, earlier + search.passes];
    this.hostPasses = iterations - devicePasses;
    return { converged: residual <= tolerance, residual, iterations };
  }
}
