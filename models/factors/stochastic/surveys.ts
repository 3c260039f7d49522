import { InputError, quote } from '../../../records/errors.js';
import type { FactorGraph, Findings } from '../../../records/factors.js';
import { createRandom } from '../../random.js';
import { normalise } from '../../sum.js';
import { tableOf } from '../builders.js';
import { layOut } from '../layout.js';
import { run, type Rule } from '../loop.js';
import { DEFAULT_SETTINGS } from '../method.js';
import { createReducer } from '../reduce.js';
import { createAverage, type Estimate } from './average.js';
import { createBins, meanChance } from './bins.js';
import { enumeratedFactorSide, sampledFactorSide } from './factor-surveys.js';
import { createEstimator, worthSampling } from './sampling.js';
import { checkCounts, PAPER_SAMPLES, PAPER_SWEEPS, sampledPropagation, type SamplingOptions } from './sbp.js';
import { convolvedVariableSide, sampledVariableSide, transformSize } from './variable-surveys.js';

/** `sp` samples nothing, `s3p` samples at factors, and `s4p` at variables too. */
export type SurveyKind = 'sp' | 's3p' | 's4p';

/** The defaults are the paper's. Here `keepOld` is 0.2. */
export interface SurveyOptions extends SamplingOptions {
  /** K, an odd number: by default, 201. */
  readonly bins?: number;
  /** Messages drawn from each survey for an update (L_SP): by default, 100. */
  readonly draws?: number;
  /** Whether variables start by sending every chance alike (the default), or only an even one. */
  readonly start?: 'spread' | 'point';
}

export interface SurveyEstimate extends Estimate {
  /** The last surveys from factors to variables, by edge, without the factors of one variable. */
  readonly surveys: readonly Float64Array[];
}

const [PAPER_BINS, PAPER_DRAWS] = [201, 100];
/** The most choices of bins that `sp` sums for one message. */
const MAX_CHOICES = 2 ** 16;
/** Sweeps of plain messages that look for a contradiction, which binned ones cannot show. */
const PROOF_SWEEPS = 20;
const CLIPPED =
  'Some messages are surer than the outermost bins, and were clipped. Where they conflict, the marginals may be far off.';

export function surveyRefusal(
  graph: FactorGraph,
  kind: SurveyKind,
  bytes: number,
  { bins = PAPER_BINS, draws = PAPER_DRAWS }: SurveyOptions = {},
): string | undefined {
  const other = graph.variables.find(({ states }) => states.length !== 2);
  if (other) return `it needs two states a variable, and ${quote(other.name)} has ${other.states.length}`;
  const degrees = new Int32Array(graph.variables.length);
  let [edges, most] = [0, 0];
  for (const [f, { variables }] of graph.factors.entries()) {
    if (kind === 'sp' && bins ** (variables.length - 1) > MAX_CHOICES)
      return `factor ${f} joins ${variables.length} variables, too many to sum over their surveys, which s3p and s4p sample`;
    if (variables.length < 2) continue;
    edges += variables.length;
    for (const v of variables) most = Math.max(most, ++degrees[v]);
  }
  const scratch = kind === 's4p' ? 0 : 64 * most * transformSize(most, bins);
  const needed = edges * (24 * bins + 4 * draws + 600) + scratch;
  return needed > bytes
    ? `it needs about ${Math.ceil(needed / 2 ** 20)} MiB, which is over the memory limit`
    : undefined;
}

/** By variable, the logs of its finding times its one-variable factors. These are never binned. */
function ownLogs(graph: FactorGraph, findings: Findings): number[][] {
  const own = graph.variables.map((_, v) => (findings.get(v) ?? [1, 1]).map(Math.log));
  for (const factor of graph.factors) {
    if (factor.variables.length !== 1) continue;
    const { values } = tableOf(factor);
    for (const state of [0, 1]) own[factor.variables[0]][state] += Math.log(values[state]);
  }
  return own;
}

/** Survey propagation: each edge carries a histogram of the messages that BP's fixed points send along it. */
export function surveyPropagation(
  graph: FactorGraph,
  findings: Findings,
  kind: SurveyKind,
  options: SurveyOptions = {},
): SurveyEstimate {
  const { samples = PAPER_SAMPLES, draws = PAPER_DRAWS, bins: count = PAPER_BINS, keepOld = 0.2 } = options;
  const {
    maxIterations = PAPER_SWEEPS,
    tolerance = DEFAULT_SETTINGS.tolerance,
    seconds = Infinity,
    seed = 1,
  } = options;
  checkCounts({ samples, draws, bins: count, batch: options.batch ?? 1 });
  if (count < 3 || count % 2 === 0) throw new InputError(`bins must be odd and at least 3, not ${count}`);
  const refusal = surveyRefusal(graph, kind, Infinity, options);
  if (refusal) throw new InputError(`${kind} cannot take this model: ${refusal}`);
  const began = seconds === Infinity ? 0 : performance.now();
  sampledPropagation(graph, findings, 1, seed).solve({
    maxIterations: PROOF_SWEEPS,
    tolerance: 0.5,
    seconds,
  });

  const own = ownLogs(graph, findings);
  const factors = graph.factors.filter(({ variables }) => variables.length > 1);
  const layout = layOut({ variables: graph.variables, factors });
  const { factorStart, variableStart, variableEdges } = layout;
  const [bins, random] = [createBins(count), createRandom(seed, 2)];
  const reduce = createReducer(layout, {
    replace: (factor) =>
      kind !== 'sp' && worthSampling(graph, factor, samples)
        ? createEstimator(graph, factor, samples, random)
        : undefined,
  });
  const atFactor = kind === 'sp' ? enumeratedFactorSide(bins) : sampledFactorSide(bins, draws, random);
  const atVariable = kind === 's4p' ? sampledVariableSide(bins, draws, random) : convolvedVariableSide(bins);

  const point = new Float64Array(count).map((_, b) => Number(b === bins.nearest(0)));
  const spread = bins.chances[0].map((chance, b) => chance * bins.chances[1][b]);
  normalise(spread);
  const onEdges = (survey: Float64Array): Float64Array[] => Array.from(variableEdges, () => survey.slice());
  const [toVariable, proposals] = [onEdges(point), onEdges(point)];
  const toFactor = onEdges(options.start === 'point' ? point : spread);
  // The units are the factors and then the variables. Each commits before the next proposes, so they share proposals.
  const units = [
    ...factors.map(({ variables }, f) => ({
      edges: variables.map((_, k) => factorStart[f] + k),
      from: toFactor,
      to: toVariable,
    })),
    ...own.map((_, v) => ({
      edges: [...variableEdges.subarray(variableStart[v], variableStart[v + 1])],
      from: toVariable,
      to: toFactor,
    })),
  ].map(({ edges, from, to }) => ({
    incoming: edges.map((e) => from[e]),
    outgoing: edges.map((e) => to[e]),
    proposed: edges.map((e) => proposals[e]),
  }));

  const rule: Rule = {
    size: units.length,
    slow: true,
    propose(unit) {
      const { incoming, outgoing, proposed } = units[unit];
      for (const survey of proposed) survey.fill(0);
      if (unit < factors.length)
        atFactor((messages, sent) => reduce(unit, messages, sent), incoming, proposed);
      else if (incoming.length > 0) atVariable(own[unit - factors.length], incoming, proposed);
      let distance = 0;
      proposed.forEach((survey, k) => {
        // No draw satisfied the factor, which says nothing for either state.
        if (!normalise(survey)) survey.set(point);
        for (let b = 0; b < count; b++) distance = Math.max(distance, Math.abs(survey[b] - outgoing[k][b]));
      });
      return distance;
    },
    commit(unit, kept) {
      const { outgoing, proposed } = units[unit];
      outgoing.forEach((survey, k) => {
        for (let b = 0; b < count; b++) survey[b] = kept * survey[b] + (1 - kept) * proposed[k][b];
      });
    },
  };

  // The weighted mean over every choice of incoming messages comes to the product of their means.
  const marginals = (): Float64Array[] =>
    own.map(([off, on], v) => {
      let logOdds = on - off;
      for (const survey of units[factors.length + v].incoming)
        logOdds += Math.log(meanChance(bins, survey, 1) / meanChance(bins, survey, 0));
      return Float64Array.of(1 / (1 + Math.exp(logOdds)), 1 / (1 + Math.exp(-logOdds)));
    });

  const batch = options.batch ?? factors.length;
  const order = factors.flatMap((_, f) =>
    (f + 1) % batch === 0 || f + 1 === factors.length ? [f, ...own.map((_, v) => factors.length + v)] : [f],
  );
  const spent = seconds === Infinity ? 0 : (performance.now() - began) / 1000;
  const settings = { order, keepOld, maxIterations, seconds: seconds - spent };
  const answer = (estimate: Estimate): SurveyEstimate => {
    const clipped = toVariable.some((survey) => survey[0] + survey[count - 1] > 0.5);
    return {
      ...estimate,
      notes: [...(estimate.notes ?? []), ...(clipped ? [CLIPPED] : [])],
      surveys: toVariable,
    };
  };
  if (kind === 'sp') {
    const { converged, iterations, residual } = run(rule, { ...settings, tolerance });
    return answer({ converged, iterations, residual, marginals: marginals() });
  }
  const average = createAverage(maxIterations, tolerance);
  run(rule, { ...settings, tolerance: -1, afterSweep: () => average.add(marginals()) });
  return answer(average.result(marginals()));
}
