import { formula } from '../../../compute/device/formula.js';
import type { PortableWorkspace, Scalar } from '../../../compute/device/workspace.js';
import { sum } from '../../sum.js';
import type { Chain, ChainStep } from '../chain.js';
import type { Room } from '../moves/room.js';

const MAX_SHIFT = 10;
const DOT_3 = formula(({ mul }, a, b, c) => ({ sum: [mul(mul(a, b), c)] }));

/** Between step t and the next. */
interface Exchange {
  readonly t: number;
  readonly fall: number;
  readonly departures: Scalar;
  readonly arrivals: Scalar;
}

/** The exact total at a step, or NaN if any zone's count is noisy or missing. */
function totalAt({ evidence: { noise, readings } }: ChainStep): number {
  return noise.kind === 'exact' ? sum(readings) : NaN;
}

/**
 * What to add to all the multipliers of each step, so that the exchange with outside explains exact totals.
 *
 * Adding c at one step and −c at the next multiplies departures D by exp(c) and arrivals A by exp(−c), and changes
 * nothing else. Where the exchange is a trickle, damped updates would take thousands of passes to find that c,
 * but it solves D·exp(c) − A·exp(−c) = the fall in the total.
 */
export class Totals {
  /** What `measure` writes and `shifts` reads. */
  readonly sums: readonly Scalar[];
  private readonly exchanges: Exchange[] = [];

  /** @param rooms one a step */
  constructor(
    private readonly workspace: PortableWorkspace,
    private readonly chain: Chain,
    rooms: readonly Room[],
  ) {
    const totals = chain.population === undefined ? chain.steps.map(totalAt) : [];
    for (let t = 0; t < totals.length - 1; t++) {
      const fall = totals[t] - totals[t + 1];
      if (Number.isNaN(fall)) continue;
      const [departures, arrivals] = ['departures', 'arrivals'].map((name) => rooms[t].vector(name, 1));
      this.exchanges.push({ t, fall, departures, arrivals });
    }
    this.sums = this.exchanges.flatMap(({ departures, arrivals }) => [departures, arrivals]);
  }

  measure(): void {
    for (const { t, departures, arrivals } of this.exchanges) {
      const [step, next] = [this.chain.steps[t], this.chain.steps[t + 1]];
      const { leave, arrive } = step.transition;
      this.workspace.map(DOT_3, [step.forward, step.evidence.scaling, leave], [departures]);
      this.workspace.map(DOT_3, [next.backward, next.evidence.scaling, arrive], [arrivals]);
    }
  }

  shifts(): Float64Array {
    const shifts = new Float64Array(this.chain.steps.length);
    for (const { t, fall, ...sums } of this.exchanges) {
      const [departures, arrivals] = [sums.departures[0], sums.arrivals[0]];
      const root = Math.sqrt(fall ** 2 + 4 * departures * arrivals);
      const wanted = Math.log(fall > 0 ? (fall + root) / (2 * departures) : (2 * arrivals) / (root - fall));
      const shift = Number.isFinite(wanted) ? Math.min(Math.max(wanted, -MAX_SHIFT), MAX_SHIFT) : 0;
      shifts[t] += shift;
      shifts[t + 1] -= shift;
    }
    return shifts;
  }
}
