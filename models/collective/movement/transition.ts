import type { Vector, Workspace } from '../../../compute/kernels.js';
import { reweighted } from '../../../compute/matrices.js';
import type { LocalTime } from '../../../records/counts.js';
import type { Transition } from '../chain.js';
import type { Exchange } from '../exchange.js';
import type { Movement } from './movement.js';
import { ANYWHERE } from './table.js';

const MAX_LEAVE = 0.99;

/** A step's transition, which is reused for a later step when its own leaves the lag window. */
export interface StepTransition extends Transition {
  setTime(moment: LocalTime): void;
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
  const exits = openings(movement.doors.exits, ones);
  const entries = openings(movement.doors.entries, levels);
  const sum = (values: Float64Array): number => values.reduce((a, b) => a + b, 0);
  // A given matrix states its own chances of leaving. As many arrive, unless the totals say otherwise.
  const given =
    movement.assumptions.movement === 'matrix' ? movement.doors.exits : new Float64Array(levels.length);

  return () => {
    const moves = movement.createMoves();
    const [leave, arrive, inside, exists, stay, moving] = [0, 0, 1, 1, 0, 0].map(vector);
    return {
      matrix: reweighted(workspace, moves.matrix, { left: inside, right: exists }, stay),
      leave,
      arrive,
      setTime: (moment) => moves.setTime(moment),
      setExchange(
        { arrivals, departures, joined = 0 },
        occupancy,
        before = levels.length,
        after = levels.length,
      ) {
        exists.fill(1, 0, after).fill(0, after);
        moves.matrix.multiply(exists, moving);
        const [entryWidth, newWidth] = [sum(entries.subarray(0, after)), sum(levels.subarray(before, after))];
        let [atExits, leaving] = [ANYWHERE, 0];
        for (let i = 0; i < levels.length; i++) {
          atExits += exits[i] * occupancy[i];
          leaving += given[i] * occupancy[i];
        }
        for (let i = 0; i < levels.length; i++) {
          leave[i] = open ? Math.min(given[i] + (departures * exits[i]) / atExits, MAX_LEAVE) : 0;
          const joining = i >= before && i < after ? (joined * levels[i]) / newWidth : 0;
          arrive[i] = open ? ((arrivals + leaving) * entries[i] * exists[i]) / entryWidth + joining : 0;
          inside[i] = 1 - leave[i];
          stay[i] = inside[i] * (1 - moving[i]);
        }
      },
    };
  };
}
