import { InputError, quote } from '../../records/errors.js';
import type { FactorGraph, Findings } from '../../records/factors.js';
import { sum } from '../sum.js';
import { createAgenda } from './agenda.js';
import { layOut, type Layout } from './layout.js';
import { run, type LoopSettings, type Progress } from './loop.js';
import { createMessageRule, type RuleOptions } from './message-rule.js';
import { createMessages, type Weights } from './messages.js';
import { ImpossibleEvidence } from './method.js';

export type { Weights };

/** Without any, it is sum-product BP. `replace` swaps a factor's reduction, and `combine: 'max'` gives max-product. */
export interface PropagationOptions extends RuleOptions {
  readonly findings?: Findings;
  /** With `plain`, beliefs are u + Σ m whatever κ and γ are. */
  readonly readout?: 'weighted' | 'plain';
  /** The graph's layout, if it is at hand. */
  readonly layout?: Layout;
}

/** Messages on a graph that last from one solve to the next, while findings come and go. */
export interface Propagation {
  readonly layout: Layout;
  /** Factor-to-variable messages in logs, placed by `layout.messageStart`, each up to a constant. Only to be read. */
  readonly messages: Float64Array;
  /** Sets, replaces or withdraws a variable's finding. It costs in proportion to the variable's factors. */
  observe(variable: number, likelihood: ArrayLike<number> | undefined): void;
  /** Takes a factor out of the graph, or with `false` puts it back. */
  leaveOut(factor: number, out?: boolean): void;
  /**
   * Goes on from the current messages. The default schedule is `residual`, which visits only what a change reaches.
   * It may throw ImpossibleEvidence: then withdraw or change a finding and solve again.
   */
  solve(settings?: LoopSettings): Progress;
  /** The variables whose beliefs changed in the last solve that returned, or between it and the one before. */
  touched(): readonly number[];
  marginal(variable: number, out?: Float64Array): Float64Array;
  marginals(): Float64Array[];
  /** What an edge's factor tells its variable, as a distribution. */
  toVariable(edge: number): Float64Array;
  /** What an edge's variable tells its factor, as a distribution. */
  toFactor(edge: number): Float64Array;
  /**
   * The Bethe estimate of ln Z with the findings, without the factors left out. It holds at a fixed point of
   * sum-product BP. With α = ρ and no other weights, it is the reweighted estimate.
   */
  logZ(): number;
  /** From now on, mixes into each new message, as chances, this share of what `other`'s α, κ, γ and w would give. */
  blend(other: Weights, share: number): void;
  /** Starts from these messages, or from uniform ones. Findings stay. Use −Infinity only where it is proven. */
  reset(messages?: ArrayLike<number>): void;
  /** Messages, findings, factors left out and work outstanding, so that a restored run goes on bit for bit. */
  save(): Uint8Array;
  /** Takes what `save` gave, on the same graph with the same options. */
  restore(saved: Uint8Array): void;
}

const SAVE_VERSION = 1;

export function createPropagation(graph: FactorGraph, options: PropagationOptions = {}): Propagation {
  const layout = options.layout ?? layOut(graph);
  const { states, stateStart, factorStart, messageStart, edgeVariable, edgeFactor } = layout;
  const { variableStart, variableEdges } = layout;
  const { weights = {} } = options;
  const readout = options.readout === 'plain' ? {} : weights;
  const messages = createMessages(layout);
  const { logs, findings } = messages;
  const agenda = createAgenda(graph.factors.length);
  const uniform = new Float64Array(layout.widest);
  // A count, and then the variables changed since the last solve.
  const changed = new Int32Array(states.length + 1);
  const isChanged = new Uint8Array(states.length);
  let touched: number[] = [];
  const rule = createMessageRule(layout, messages, options, touch);
  const memory = [
    Uint8Array.of(SAVE_VERSION),
    changed,
    isChanged,
    ...messages.arrays,
    ...agenda.arrays,
    ...rule.arrays,
  ].map((array) => new Uint8Array(array.buffer));
  const savedBytes = memory.reduce((sum, bytes) => sum + bytes.length, 0);

  function touch(v: number): void {
    if (isChanged[v]) return;
    isChanged[v] = 1;
    changed[++changed[0]] = v;
  }

  function hasZero(edge: number): boolean {
    for (let m = messageStart[edge]; m < messageStart[edge + 1]; m++) if (logs[m] === -Infinity) return true;
    return false;
  }

  /**
   * Puts a variable's factors on the agenda. If one of its states may have become possible again, it also forgets
   * the zeros that could rest on that one, since around a loop they would go on proving each other.
   */
  function disturb(variable: number, freed: boolean): void {
    const stack = [variable];
    const seen = new Set<number>();
    for (let v = stack.pop(); v !== undefined; v = stack.pop()) {
      touch(v);
      for (let k = variableStart[v]; k < variableStart[v + 1]; k++) {
        const f = edgeFactor[variableEdges[k]];
        agenda.raise(f, Infinity);
        for (let e = factorStart[f]; freed && e < factorStart[f + 1]; e++) {
          if (edgeVariable[e] === v || !hasZero(e)) continue;
          messages.set(e, uniform, 0);
          if (!seen.has(edgeVariable[e])) stack.push(edgeVariable[e]);
          seen.add(edgeVariable[e]);
        }
      }
    }
  }

  function observe(v: number, likelihood: ArrayLike<number> | undefined): void {
    if (states[v] === undefined) throw new InputError(`there is no variable ${v}`);
    if (likelihood) {
      let valid = likelihood.length === states[v];
      for (let s = 0; valid && s < states[v]; s++) valid = likelihood[s] >= 0 && likelihood[s] < Infinity;
      if (!valid)
        throw new InputError(
          `a finding on ${quote(graph.variables[v].name)} needs ${states[v]} finite numbers of zero or more`,
        );
    }
    let [differs, freed] = [false, false];
    for (let s = 0, at = stateStart[v]; s < states[v]; s++, at++) {
      const log = likelihood ? Math.log(likelihood[s]) : 0;
      if (log === findings[at]) continue;
      differs = true;
      freed ||= findings[at] === -Infinity;
      findings[at] = log;
    }
    if (!differs) return;
    messages.recount(v);
    disturb(v, freed);
  }

  function gathered(
    v: number,
    edge: number,
    by: Weights,
    out: Float64Array = new Float64Array(states[v]),
  ): Float64Array {
    if (messages.gather(v, edge, by, out, 0) === -Infinity) throw new ImpossibleEvidence(v);
    return out;
  }

  options.findings?.forEach((likelihood, v) => observe(v, likelihood));
  const scratch = new Float64Array(layout.widest);

  return {
    layout,
    messages: logs,
    observe,
    leaveOut(f, out = true) {
      if (rule.absent[f] === Number(out)) return;
      rule.absent[f] = Number(out);
      agenda.raise(f, Infinity);
      for (let e = factorStart[f]; out && e < factorStart[f + 1]; e++) {
        messages.set(e, uniform, 0);
        disturb(edgeVariable[e], true);
      }
    },
    solve(settings = {}) {
      const progress = run(rule, { ...settings, schedule: settings.schedule ?? 'residual' }, agenda);
      for (let k = 1; k <= changed[0]; k++) gathered(changed[k], -1, readout, scratch);
      touched = [];
      for (let k = 1; k <= changed[0]; k++) {
        touched.push(changed[k]);
        isChanged[changed[k]] = 0;
      }
      changed[0] = 0;
      return progress;
    },
    touched: () => touched,
    marginal: (v, out) => gathered(v, -1, readout, out),
    marginals: () => graph.variables.map((_, v) => gathered(v, -1, readout)),
    toFactor: (edge) => gathered(edgeVariable[edge], edge, weights),
    toVariable(edge) {
      const message = logs.slice(messageStart[edge], messageStart[edge + 1]);
      const peak = message.reduce((a, b) => Math.max(a, b));
      const chances = message.map((log) => Math.exp(log - peak));
      const total = sum(chances);
      return chances.map((chance) => chance / total);
    },
    logZ() {
      const counts = new Float64Array(states.length).fill(1);
      let total = 0;
      for (let f = 0; f < rule.size; f++) {
        if (rule.absent[f]) continue;
        const count = 1 / (weights.rho?.[f] ?? 1);
        total += count * rule.logTotal(f);
        for (let e = factorStart[f]; e < factorStart[f + 1]; e++) counts[edgeVariable[e]] -= count;
      }
      for (let v = 0; v < states.length; v++) {
        const logSum = messages.logSum(v, -1, weights);
        if (logSum === -Infinity) throw new ImpossibleEvidence(v);
        total += counts[v] * logSum;
      }
      return total;
    },
    blend(other, share) {
      rule.blend(other, share);
      agenda.fill(Infinity);
    },
    reset(given) {
      if (given) logs.set(given);
      else logs.fill(0);
      for (let v = 0; v < states.length; v++) {
        messages.recount(v);
        touch(v);
      }
      agenda.fill(Infinity);
    },
    save() {
      const saved = new Uint8Array(savedBytes);
      let at = 0;
      for (const bytes of memory) {
        saved.set(bytes, at);
        at += bytes.length;
      }
      return saved;
    },
    restore(saved) {
      if (saved[0] !== SAVE_VERSION || saved.length !== savedBytes)
        throw new InputError('the saved messages belong to another model or another version');
      let at = 0;
      for (const bytes of memory) bytes.set(saved.subarray(at, (at += bytes.length)));
      touched = [];
    },
  };
}
