import { blanketOf, type Conditioned } from '../nodes/conditioned.js';

/** Pieces of a cavity network that stay connected once the blanket is clamped. */
export interface Part {
  readonly pieces: readonly number[];
  /** Its variables in the blanket. */
  readonly rim: readonly number[];
  /** Its other variables. */
  readonly inside: readonly number[];
}

/**
 * Splits the cavity network of a variable. Free energies add over the parts, so each needs a run only for each
 * state of its own rim. Parts that do not touch the blanket are constants, and are left out.
 */
export function partsOf(model: Conditioned, variable: number): Part[] {
  const blanket = new Set(blanketOf(model, variable));
  const taken = new Set(model.around[variable]);
  const parts: Part[] = [];
  for (const start of [...blanket].flatMap((member) => model.around[member])) {
    if (taken.has(start)) continue;
    const pieces = new Set([start]);
    const [rim, inside] = [new Set<number>(), new Set<number>()];
    for (const piece of pieces) {
      taken.add(piece);
      for (const member of model.pieces[piece].variables) {
        if (blanket.has(member)) rim.add(member);
        else if (!inside.has(member)) {
          inside.add(member);
          for (const next of model.around[member]) pieces.add(next);
        }
      }
    }
    parts.push({ pieces: [...pieces], rim: [...rim], inside: [...inside] });
  }
  return parts;
}
