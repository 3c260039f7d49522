import type { Vector, Workspace } from '../../../compute/kernels.js';
import { reweighted } from '../../../compute/matrices.js';

import { sum } from '../../sum.js';
import type { Transition } from '../chain.js';
import type { Exchange } from '../exchange.js';
import type { Span } from './features.js';
import type { Movement } from './movement.js';
import { ANYWHERE } from './table.js';

const MAX_LEAVE = 0.99;

/** What was learned, as factors on the odds of each move against staying: pace·origin[i]·destination[j]·exp(w·f). */
export interface Tilt {
  readonly pace: number;
  readonly origin: Float64Array;
  readonly destination: Float64Array;
  /** One for each of the movement's features. */
  readonly weights: Float64Array;
}

/** A step's transition, which is reused for a later step when its own leaves the lag window. */
export interface StepTransition extends Transition {
  /** Makes it the transition out of this step. It is complete once `setExchange` follows. */
  setTime(span: Span, tilt?: Tilt): void;
  /**
   * Spreads an exchange with outside over the zones, given how many are in each.
   * Zones from index `before` on did not exist at this step, and those from `after` on do not at the next.
   */
  setExchange(exchange: Exchange, occupancy: Float64Array, before?: number, after?: number): void;
}

/** Every zone keeps a faint way in and out, so that a total can change even where the doors are all empty. */
function openings(doors: Float64Array, otherwise: Float64Array): Float64Array {
  const widest = doors.reduce((a, b) => Math.max(a, b), 0);
  return widest > 0 ? doors.map((weight) => weight / widest + ANYWHERE) : otherwise;
}

/** Returns a maker of transitions: the movement between zones, plus staying, plus the exchange with outside. */
export function transitionsOf(
  workspace: Workspace,
  movement: Movement,
  levels: Float64Array,
  open: boolean,
): () => StepTransition {
  const vector = (value: number): Vector => workspace.vector(levels.length).fill(value);
  const ones = vector(1);
  const neutral: Tilt = { pace: 1, origin: ones, destination: ones, weights: new Float64Array(0) };
  const exits = openings(movement.doors.exits, ones);
  const entries = openings(movement.doors.entries, levels);
  // A given matrix states its own chances of leaving. As many arrive, unless the totals say otherwise.
  const given =
    movement.assumptions.movement === 'matrix' ? movement.doors.exits : new Float64Array(levels.length);

  return () => {
    const moves = movement.createMoves();
    const [leave, arrive, left, right, stay, moving] = [0, 0, 0, 0, 0, 0].map(vector);
    let tilt = neutral;
    return {
      matrix: reweighted(workspace, moves.matrix, { left, right }, stay),
      leave,
      arrive,
      setTime(span, given = neutral) {
        tilt = given;
        moves.setTime(span, tilt.weights);
      },
      setExchange(
        { arrivals, departures, joined = 0 },
        occupancy,
        before = levels.length,
        after = levels.length,
      ) {
        const { pace, origin, destination } = tilt;
        right.set(destination);
        right.fill(0, after);
        moves.matrix.multiply(right, moving);
        const newWidth = sum(levels.subarray(before, after));
        let [atExits, entryWidth, leaving] = [ANYWHERE, 0, 0];
        for (let i = 0; i < levels.length; i++) {
          atExits += exits[i] * origin[i] * occupancy[i];
          entryWidth += entries[i] * right[i];
          leaving += given[i] * occupancy[i];
        }
        for (let i = 0; i < levels.length; i++) {
          const joining = i >= before && i < after ? (joined * levels[i]) / newWidth : 0;
          leave[i] = open ? Math.min(given[i] + (departures * exits[i] * origin[i]) / atExits, MAX_LEAVE) : 0;
          arrive[i] = open ? ((arrivals + leaving) * entries[i] * right[i]) / entryWidth + joining : 0;
          const inside = (1 - leave[i]) / (moves.staying[i] + pace * origin[i] * moving[i]);
          left[i] = inside * pace * origin[i];
          stay[i] = inside * moves.staying[i];
        }
      },
    };
  };
}
