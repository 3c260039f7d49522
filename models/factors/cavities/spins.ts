import { ising } from '../builders.js';
import type { Settings } from '../method.js';
import { type Conditioned, tabulate } from '../nodes/conditioned.js';
import { createPropagation } from '../propagation.js';
import { cavitySettings, settle, type Shortfall } from './clamping.js';
import type { Spin } from './cumulant-sums.js';

/** The change of field either side of a central difference, and the tolerance that keeps it clear of noise. */
const NUDGE = 1e-3;
const TOLERANCE = 1e-10;
/** A sure spin has no couplings, and any field past this gives it a mean of exactly ±1. */
const SURE_FIELD = 300;
/** Keeps |tanh J| below one, so that its inverse is finite. */
const STRONGEST_PULL = 1 - 1e-15;

/** The fields, and each spin's coupling to each neighbour, of a binary pairwise model without zeros. */
function spinModel({ sizes, fields: logs, pieces }: Conditioned): {
  fields: number[];
  couplings: Map<number, number>[];
} {
  const fields = logs.map(([down, up = -Infinity]) => (up - down) / 2);
  const couplings = sizes.map(() => new Map<number, number>());
  for (const piece of pieces) {
    const [i, j] = piece.variables;
    const [a, b, c, d] = tabulate(piece, sizes).map(Math.log);
    fields[i] += (c + d - a - b) / 4;
    fields[j] += (b + d - a - c) / 4;
    const coupling = (couplings[i].get(j) ?? 0) + (a + d - b - c) / 4;
    couplings[i].set(j, coupling);
    couplings[j].set(i, coupling);
  }
  return { fields: fields.map((field) => Math.max(-SURE_FIELD, Math.min(SURE_FIELD, field))), couplings };
}

/** Each spin with BP's means and pair cumulants in its cavity. A cumulant is one mean's response to another field. */
export function cavitySpins(
  model: Conditioned,
  given: Settings,
  late: () => boolean,
): Shortfall & { spins: Spin[]; neighbours: number[][] } {
  const settings = cavitySettings(given, TOLERANCE);
  const { fields, couplings } = spinModel(model);
  const neighbours = couplings.map((own) => [...own.keys()]);
  const edges = couplings.flatMap((own, i) =>
    [...own].flatMap(([j, J]) => (i < j ? [[i, j, J] as const] : [])),
  );
  const factorsOf = fields.map((): number[] => []);
  edges.forEach(([i, j], edge) => [i, j].forEach((end) => factorsOf[end].push(fields.length + edge)));
  const propagation = createPropagation(ising({ fields, edges }));
  let [unsettled, skipped] = [0, 0];

  function meansOf(members: readonly number[]): Float64Array {
    if (!settle(propagation, settings)) unsettled++;
    return Float64Array.from(members, (member) => 2 * propagation.marginal(member)[1] - 1);
  }

  const spins = neighbours.map((members, i): Spin => {
    const degree = members.length;
    const clamp = (J: number): number => Math.max(-STRONGEST_PULL, Math.min(STRONGEST_PULL, Math.tanh(J)));
    const [means, cumulants] = [new Float64Array(degree), new Float64Array(degree * degree)];
    for (const factor of factorsOf[i]) propagation.leaveOut(factor);
    if (degree > 1 && !late()) means.set(meansOf(members));
    for (let a = 1; a < degree; a++) {
      if (late()) {
        skipped++;
        break;
      }
      const [above, below] = [NUDGE, -NUDGE].map((nudge) => {
        propagation.observe(members[a], [Math.exp(-nudge), Math.exp(nudge)]);
        return meansOf(members);
      });
      propagation.observe(members[a], undefined);
      for (let b = 0; b < a; b++)
        cumulants[a * degree + b] = cumulants[b * degree + a] = (above[b] - below[b]) / (2 * NUDGE);
    }
    for (const factor of factorsOf[i]) propagation.leaveOut(factor, false);
    return { field: fields[i], pulls: Float64Array.from(couplings[i].values(), clamp), means, cumulants };
  });
  return { spins, neighbours, unsettled, skipped };
}
