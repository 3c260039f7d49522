import type { Layout } from './layout.js';
import { TINY } from './reduce.js';

/**
 * The powers in the rule, each 1 where it is left out. In logs, with u a variable's finding plus its one-variable
 * factors, and Σ m the messages of its other factors:
 *
 *     variable to factor   n = w [κ (γ u + Σ m) − α m]
 *     factor to variable   m = reduce(ρ β φ + Σ n) / ρ
 *     belief               κ (γ u + Σ m)
 *
 * An impossible state stays impossible under any power.
 */
export interface Weights {
  /** By edge (see Layout). */
  readonly alpha?: ArrayLike<number>;
  readonly w?: ArrayLike<number>;
  /** By variable. */
  readonly kappa?: ArrayLike<number>;
  readonly gamma?: ArrayLike<number>;
  /** By factor. ρ must be positive. */
  readonly beta?: ArrayLike<number>;
  readonly rho?: ArrayLike<number>;
}

/** Findings and factor-to-variable messages in logs, with each variable's sums kept up to date. */
export interface Messages {
  /** Placed by `messageStart`. */
  readonly logs: Float64Array;
  /** Placed by `stateStart`. */
  readonly findings: Float64Array;
  /** Replaces an edge's message by the one at `source[at]`. */
  set(edge: number, source: Float64Array, at: number): void;
  /** Adds a variable's sums up afresh. Call it after writing to `logs` or `findings`. */
  recount(variable: number): void;
  /**
   * Writes at `out[at]` what a variable tells the factor on `edge`, or with an edge of −1 its belief, as a
   * distribution. Returns the largest of its logs before normalising, which is −Infinity if no state is possible.
   */
  gather(variable: number, edge: number, weights: Weights, out: Float64Array, at: number): number;
  /** ln of the sum that `gather` divides out. */
  logSum(variable: number, edge: number, weights: Weights): number;
  /** All that it remembers. */
  readonly arrays: readonly (Float64Array | Int32Array)[];
}

/** Sums are corrected by differences, and added up afresh after this many corrections for each term. */
const CORRECTIONS = 8;

export function createMessages(layout: Layout): Messages {
  const { states, stateStart, messageStart, factorStart, edgeFactor, edgeVariable } = layout;
  const { variableStart, variableEdges } = layout;
  const logs = new Float64Array(messageStart[edgeVariable.length]);
  const findings = new Float64Array(stateStart[states.length]);
  // For each state, u and then Σ m. Terms of −Infinity are counted apart, so that one can be taken out again.
  const sums = new Float64Array(2 * findings.length);
  const zeros = new Int32Array(findings.length);
  const corrections = new Int32Array(states.length);
  const slots = edgeFactor.map((f) => (factorStart[f + 1] - factorStart[f] > 1 ? 1 : 0));

  function add(state: number, slot: number, log: number, sign: number): void {
    if (log === -Infinity) zeros[state] += sign;
    else sums[2 * state + slot] += sign * log;
  }

  function recount(v: number): void {
    corrections[v] = 0;
    for (let s = 0, state = stateStart[v]; s < states[v]; s++, state++) {
      sums[2 * state] = sums[2 * state + 1] = zeros[state] = 0;
      add(state, 0, findings[state], 1);
      for (let k = variableStart[v]; k < variableStart[v + 1]; k++)
        add(state, slots[variableEdges[k]], logs[messageStart[variableEdges[k]] + s], 1);
    }
  }

  function set(edge: number, source: Float64Array, at: number): void {
    const v = edgeVariable[edge];
    for (let s = 0, m = messageStart[edge]; s < states[v]; s++, m++) {
      if (logs[m] === source[at + s]) continue;
      add(stateStart[v] + s, slots[edge], logs[m], -1);
      add(stateStart[v] + s, slots[edge], (logs[m] = source[at + s]), 1);
    }
    if (++corrections[v] > CORRECTIONS * (variableStart[v + 1] - variableStart[v])) recount(v);
  }

  function gather(v: number, edge: number, weights: Weights, out: Float64Array, at: number): number {
    const kappa = weights.kappa ? weights.kappa[v] : 1;
    const gamma = weights.gamma ? weights.gamma[v] : 1;
    const alpha = weights.alpha && edge >= 0 ? weights.alpha[edge] : 1;
    const w = weights.w && edge >= 0 ? weights.w[edge] : 1;
    const count = states[v];
    let peak = -Infinity;
    for (let s = 0, state = stateStart[v]; s < count; s++, state++) {
      const back = edge >= 0 ? logs[messageStart[edge] + s] : 0;
      const ruledOut = back === -Infinity;
      const log =
        zeros[state] > (ruledOut ? 1 : 0)
          ? -Infinity
          : w * (kappa * (gamma * sums[2 * state] + sums[2 * state + 1]) - (ruledOut ? 0 : alpha * back));
      out[at + s] = log;
      if (log > peak) peak = log;
    }
    if (peak === -Infinity) return peak;
    let total = 0;
    for (let s = at; s < at + count; s++) {
      const log = out[s];
      total += out[s] = log === peak ? 1 : log === -Infinity ? 0 : Math.max(TINY, Math.exp(log - peak));
    }
    for (let s = at; s < at + count; s++) out[s] /= total;
    return peak;
  }

  const scratch = new Float64Array(layout.widest);
  function logSum(v: number, edge: number, weights: Weights): number {
    const peak = gather(v, edge, weights, scratch, 0);
    let likeliest = 0;
    for (let s = 0; s < states[v]; s++) likeliest = Math.max(likeliest, scratch[s]);
    return peak === -Infinity ? peak : peak - Math.log(likeliest);
  }

  return { logs, findings, set, recount, gather, logSum, arrays: [logs, findings, sums, zeros, corrections] };
}
