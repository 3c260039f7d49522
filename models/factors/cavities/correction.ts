import { InputError } from '../../../records/errors.js';
import { normalise } from '../../sum.js';
import { ImpossibleEvidence, type Settings } from '../method.js';
import { blanketOf, type Conditioned, hasZeros, tabulate } from '../nodes/conditioned.js';
import { countStates, projection, softmax, sumOnto } from '../nodes/joint-states.js';
import { largestChange, type Outcome, relax } from '../nodes/relax.js';

/** A variable i and one of its factors Y. */
interface Link {
  readonly variable: number;
  readonly piece: number;
  /** From the states of i's neighbourhood to those of Y, and from those to the states of Y∖i. */
  readonly toFactor: Int32Array;
  readonly toRest: Int32Array;
  /** φ, on Y∖i. */
  readonly correction: Float64Array;
  /** ψφ, on Y. */
  readonly corrected: Float64Array;
  /** i's estimate of the marginal on Y without ψ and φ. It is stale once another φ of i changes. */
  readonly view: Float64Array;
  stale: boolean;
}

/**
 * Algorithm 1. `cavities` holds ln ζ₀ for each variable, over the states of its blanket. Each estimate is
 * multiplied out afresh, since the paper's shorter form divides by factors, which fails on zeros.
 */
export function correctLoops(
  model: Conditioned,
  cavities: readonly Float64Array[],
  settings: Settings,
): Outcome & { marginals: Float64Array[] } {
  const { sizes, fields, pieces, around } = model;
  const tables = pieces.map((piece) => tabulate(piece, sizes));
  tables.forEach(normalise);
  const bases = cavities.map((cavity, variable) => {
    const size = sizes[variable];
    const base = new Float64Array(cavity.length * size);
    for (let k = 0; k < base.length; k++) base[k] = cavity[Math.floor(k / size)] + fields[variable][k % size];
    softmax(base);
    return base;
  });
  const ofPiece = pieces.map((): number[] => []);
  const links: Link[] = [];
  const ofVariable = around.map((own, variable) => {
    const whole = [...blanketOf(model, variable), variable];
    return own.map((piece) => {
      const { variables } = pieces[piece];
      const rest = variables.filter((member) => member !== variable);
      ofPiece[piece].push(links.length);
      const link: Link = {
        variable,
        piece,
        toFactor: projection(whole, variables, sizes),
        toRest: projection(variables, rest, sizes),
        correction: new Float64Array(countStates(rest, sizes)).fill(1),
        corrected: tables[piece].slice(),
        view: new Float64Array(tables[piece].length),
        stale: true,
      };
      return links.push(link) - 1;
    });
  });
  const work = new Float64Array(bases.reduce((most, { length }) => Math.max(most, length), 0));
  const scratch = links.map(({ correction }) => [correction.slice(), correction.slice()]);

  /** Equation 7, short of one factor and its correction. */
  function belief(variable: number, omitted?: Link): Float64Array {
    const product = work.subarray(0, bases[variable].length);
    product.set(bases[variable]);
    for (const unit of ofVariable[variable]) {
      if (links[unit] === omitted) continue;
      const { corrected, toFactor } = links[unit];
      for (let k = 0; k < product.length; k++) product[k] *= corrected[toFactor[k]];
    }
    return product;
  }

  function viewOf(link: Link): Float64Array {
    if (link.stale) sumOnto(link.view, belief(link.variable, link), link.toFactor);
    link.stale = false;
    return link.view;
  }

  function requireMass(weights: Float64Array, variable: number): void {
    if (normalise(weights)) return;
    if (hasZeros(model)) throw new ImpossibleEvidence(variable);
    throw new InputError('the weights of this model span too wide a range for loop corrections. Use bp');
  }

  /** Equation 5. The change is measured on the marginal that the correction is to set right. */
  function propose(unit: number, out: Float64Array): number {
    const link = links[unit];
    const [own, estimate] = scratch[unit];
    const power = 1 / (ofPiece[link.piece].length - 1);
    out.fill(1);
    for (const other of ofPiece[link.piece]) {
      if (other === unit) continue;
      const { correction, toRest } = links[other];
      const view = viewOf(links[other]);
      estimate.fill(0);
      for (let k = 0; k < view.length; k++) estimate[link.toRest[k]] += view[k] * correction[toRest[k]];
      for (let k = 0; k < out.length; k++) out[k] *= estimate[k] ** power;
    }
    requireMass(sumOnto(own, viewOf(link), link.toRest), link.variable);
    for (let k = 0; k < out.length; k++) {
      if (own[k] === 0) out[k] = 0;
      estimate[k] = own[k] * link.correction[k];
    }
    requireMass(out, link.variable);
    normalise(estimate);
    const change = largestChange(out, estimate);
    // Where i's own estimate is zero the equation says nothing, and the first cavity stands.
    for (let k = 0; k < out.length; k++) out[k] = own[k] > 0 ? Math.min(out[k] / own[k], 1e100) : 1;
    return change;
  }

  function changed(unit: number): void {
    const { variable, piece, corrected, correction, toRest } = links[unit];
    for (let k = 0; k < corrected.length; k++) corrected[k] = tables[piece][k] * correction[toRest[k]];
    normalise(corrected);
    for (const other of ofVariable[variable]) if (other !== unit) links[other].stale = true;
  }

  const readMarginals = (): Float64Array[] =>
    sizes.map((size, variable) => {
      const [marginal, product] = [new Float64Array(size), belief(variable)];
      for (let k = 0; k < product.length; k++) marginal[k % size] += product[k];
      requireMass(marginal, variable);
      return marginal;
    });

  // The paper's test is on the marginals. Where factors overlap, their corrections can drift against each other
  // for ever while every marginal stands still. The residual schedule would chase that drift, so it is not used.
  const { tolerance, keepOld = 0 } = settings;
  let marginals = readMarginals();
  let moved = Infinity;
  function afterSweep(): boolean {
    const before = marginals;
    marginals = readMarginals();
    moved =
      marginals.reduce((most, next, v) => Math.max(most, largestChange(next, before[v])), 0) / (1 - keepOld);
    return moved <= tolerance;
  }
  const schedule = settings.schedule === 'parallel' ? 'parallel' : 'sequential';
  const rule = { tables: links.map((link) => link.correction), propose, changed };
  const outcome = relax(rule, { ...settings, schedule, afterSweep });
  const residual = Math.min(outcome.residual, moved);
  return { converged: residual <= tolerance, iterations: outcome.iterations, residual, marginals };
}
