import type { Factor } from '../../records/factors.js';
import type { Agenda } from './agenda.js';
import type { Layout } from './layout.js';
import type { Rule } from './loop.js';
import type { Messages, Weights } from './messages.js';
import { ImpossibleEvidence } from './method.js';
import { createReducer, TINY, type ReduceOptions } from './reduce.js';

export interface RuleOptions extends Omit<ReduceOptions, 'power'> {
  readonly weights?: Weights;
  /**
   * What damping averages and the residual measures: `logs` of messages (the default), or their `chances`. In logs,
   * the residual is the largest change in the log-odds of two states.
   */
  readonly domain?: 'logs' | 'chances';
}

/** Weighted message passing, whose units are factors. */
export interface MessageRule extends Rule {
  /** By factor, 1 if it is left out. */
  readonly absent: Uint8Array;
  /** See Propagation. */
  blend(other: Weights, share: number): void;
  /** ln of a factor's total under the messages that it receives, as they are before normalising. */
  logTotal(factor: number): number;
  /** All that it remembers. */
  readonly arrays: readonly (Float64Array | Int32Array | Uint8Array)[];
}

/** The size of a change that makes a state possible or impossible. */
const LEAP = 1000;
/** A variable tells its factors of changes once for every so many of them, so that a hub costs no more than its edges. */
const FACTORS_PER_CHANGE = 8;

/** The largest share of a change in log-odds that a factor passes on in a sum (Birkhoff's bound). */
function contraction(factor: Factor): number {
  if (factor.kind !== 'table') return 1;
  let [least, most] = [Infinity, 0];
  for (let at = 0; at < factor.values.length; at++) {
    least = Math.min(least, factor.values[at]);
    most = Math.max(most, factor.values[at]);
  }
  return least > 0 ? (1 - least / most) / (1 + least / most) : 1;
}

/** @param touch is told of each variable whose belief changes */
export function createMessageRule(
  layout: Layout,
  messages: Messages,
  { weights = {}, domain = 'logs', combine, replace }: RuleOptions,
  touch: (variable: number) => void,
): MessageRule {
  const { states, factorStart, messageStart, edgeVariable, edgeFactor, variableStart, variableEdges } =
    layout;
  const { logs, gather } = messages;
  const { alpha, beta, kappa, rho } = weights;
  const reduce = createReducer(layout, {
    combine,
    replace,
    power: (f) => (rho?.[f] ?? 1) * (beta?.[f] ?? 1),
  });
  const inLogs = domain === 'logs';
  const absent = new Uint8Array(layout.graph.factors.length);
  const [incoming, outgoing, second] = [0, 1, 2].map(() => new Float64Array(layout.widest));
  // In the domain. With chances, `current` holds the messages that the proposals would replace.
  const proposals = new Float64Array(logs.length);
  const current = inLogs ? logs : new Float64Array(logs.length);
  const distances = new Float64Array(edgeVariable.length);
  // Changes that a variable has not yet told its factors of. `waiting` is a count and then a stack of variables.
  const untold = new Float64Array(edgeVariable.length);
  const changes = new Int32Array(states.length);
  const waiting = new Int32Array(states.length + 1);
  const isWaiting = new Uint8Array(states.length);
  const contracts = inLogs && combine !== 'max' && !replace && !rho && !beta;
  const passes = new Float64Array(
    layout.graph.factors.map((factor) =>
      factor.variables.length < 2 ? 0 : contracts ? contraction(factor) : 1,
    ),
  );
  let other = weights;
  let share = 0;

  function send(f: number, by: Weights, out: Float64Array): number {
    const first = factorStart[f];
    for (let e = first; e < factorStart[f + 1]; e++)
      if (gather(edgeVariable[e], e, by, incoming, messageStart[e] - messageStart[first]) === -Infinity)
        throw new ImpossibleEvidence(edgeVariable[e]);
    const logTotal = reduce(f, incoming, out);
    if (logTotal === -Infinity)
      throw new ImpossibleEvidence(
        factorStart[f + 1] > first ? edgeVariable[factorStart[f + 1] - 1] : undefined,
      );
    return logTotal;
  }

  function normalise(values: Float64Array, start: number, end: number): void {
    let total = 0;
    for (let s = start; s < end; s++) total += values[s];
    for (let s = start; s < end; s++) if (values[s] > 0) values[s] = Math.max(TINY, values[s] / total);
  }

  /** Sets an edge's proposal from `outgoing[at]`, and returns its distance from the message. */
  function proposeLogs(e: number, at: number, root: number): number {
    const start = messageStart[e];
    const count = messageStart[e + 1] - start;
    let peak = 0;
    for (let s = 0; s < count; s++) if (outgoing[at + s] > peak) peak = outgoing[at + s];
    let low = Infinity;
    let high = -Infinity;
    for (let s = 0; s < count; s++) {
      const log = outgoing[at + s] === peak ? 0 : root * Math.log(outgoing[at + s] / peak);
      proposals[start + s] = log;
      // Where the state was and stays impossible, this is NaN and passes neither test.
      const change = log - logs[start + s];
      if (change < low) low = change;
      if (change > high) high = change;
    }
    return high - low < LEAP ? high - low : LEAP;
  }

  function proposeChances(e: number, at: number, root: number): number {
    const start = messageStart[e];
    const end = messageStart[e + 1];
    takeRoot(at, end - start, root);
    for (let m = start; m < end; m++) {
      proposals[m] = outgoing[at + m - start];
      current[m] = Math.exp(logs[m]);
    }
    normalise(proposals, start, end);
    normalise(current, start, end);
    let distance = 0;
    for (let m = start; m < end; m++) {
      if ((proposals[m] === 0) !== (current[m] === 0)) return 1;
      distance = Math.max(distance, Math.abs(proposals[m] - current[m]));
    }
    return distance;
  }

  function takeRoot(at: number, count: number, root: number): void {
    if (root === 1) return;
    normalise(outgoing, at, at + count);
    for (let s = at; s < at + count; s++)
      if (outgoing[s] > 0) outgoing[s] = Math.max(TINY, outgoing[s] ** root);
  }

  function propose(f: number): number {
    if (absent[f]) return 0;
    send(f, weights, outgoing);
    if (share > 0) send(f, other, second);
    const root = rho ? 1 / rho[f] : 1;
    let largest = 0;
    for (let e = factorStart[f], at = 0; e < factorStart[f + 1]; at += states[edgeVariable[e++]]) {
      if (share > 0) {
        const end = at + states[edgeVariable[e]];
        normalise(outgoing, at, end);
        normalise(second, at, end);
        for (let s = at; s < end; s++) outgoing[s] = (1 - share) * outgoing[s] + share * second[s];
      }
      distances[e] = inLogs ? proposeLogs(e, at, root) : proposeChances(e, at, root);
      if (distances[e] > largest) largest = distances[e];
    }
    return largest;
  }

  function tell(v: number, agenda: Agenda): void {
    let total = 0;
    for (let k = variableStart[v]; k < variableStart[v + 1]; k++) total += untold[variableEdges[k]];
    const gain = kappa ? kappa[v] : 1;
    for (let k = variableStart[v]; k < variableStart[v + 1]; k++) {
      const e = variableEdges[k];
      // A factor hears its own message again only so far as α fails to cancel it.
      const heard =
        Math.abs(gain) * (total - untold[e]) + Math.abs(gain - (alpha ? alpha[e] : 1)) * untold[e];
      const passed = heard * passes[edgeFactor[e]];
      if (passed > 0) agenda.raise(edgeFactor[e], passed);
      untold[e] = 0;
    }
    changes[v] = 0;
  }

  function commit(f: number, keepOld: number, agenda?: Agenda): void {
    if (absent[f]) return;
    const impossible = inLogs ? -Infinity : 0;
    for (let e = factorStart[f]; e < factorStart[f + 1]; e++) {
      if (distances[e] === 0) continue;
      // A zero is a proof, so it is not damped.
      if (keepOld > 0 || !inLogs)
        for (let m = messageStart[e]; m < messageStart[e + 1]; m++) {
          if (proposals[m] !== impossible && current[m] !== impossible)
            proposals[m] += keepOld * (current[m] - proposals[m]);
          if (!inLogs) proposals[m] = Math.log(proposals[m]);
        }
      const v = edgeVariable[e];
      messages.set(e, proposals, messageStart[e]);
      touch(v);
      if (!agenda) continue;
      untold[e] += (1 - keepOld) * distances[e];
      if (++changes[v] * FACTORS_PER_CHANGE >= variableStart[v + 1] - variableStart[v]) tell(v, agenda);
      else if (!isWaiting[v]) {
        isWaiting[v] = 1;
        waiting[++waiting[0]] = v;
      }
    }
  }

  return {
    size: absent.length,
    absent,
    propose,
    commit,
    flush(agenda) {
      while (waiting[0] > 0) {
        const v = waiting[waiting[0]--];
        isWaiting[v] = 0;
        tell(v, agenda);
      }
    },
    blend(given, part) {
      [other, share] = [given, part];
    },
    logTotal(f) {
      let total = send(f, weights, outgoing);
      for (let e = factorStart[f]; e < factorStart[f + 1]; e++)
        total += messages.logSum(edgeVariable[e], e, weights);
      return total;
    },
    arrays: [absent, untold, changes, waiting, isWaiting],
  };
}
