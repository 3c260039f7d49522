// Empirical risk minimisation through BP (Stoyanov, Ropson and Eisner), and its baseline, approximate likelihood.
import { z } from 'zod';
import { sparseOf } from '../../../compute/sparse.js';
import { sparseProduct, tf } from '../../../compute/tensors.js';
import { InputError, quote } from '../../../records/errors.js';
import type { FactorGraph } from '../../../records/factors.js';
import { createRandom } from '../../random.js';
import { checkProblem } from '../check.js';
import type { LabelledExample } from './labelled.js';
import * as losses from './losses.js';
import { checkEach, checkFindings, keepOld, parsed, rate, seed, steps, sweeps, whole } from './options.js';
import { type Stage, train, withTensors } from './trainer.js';
import { logBeliefs, type Matrix, matrixOf, unroll, type Unrolling } from './unrolled.js';
import { checkSize, logTables, wire } from './wiring.js';

const LATER_SHARE = 0.15;

export const OPTIONS = z.strictObject({
  loss: z.enum(['mse', 'l1', 'f']).default('mse'),
  /** With `likelihood`, every step follows the approximate likelihood, and `loss` is not used. */
  objective: z.enum(['risk', 'likelihood']).default('risk'),
  /** The indices of the tables to learn. By default, all. */
  factors: z.array(z.number().int()).min(1).optional(),
  sweeps: sweeps.default(10),
  keepOld: keepOld.default(0),
  /** Steps on the approximate likelihood, before the others. */
  stagedSteps: steps.default(30),
  steps: steps.default(90),
  rate: rate.default(0.1),
  /** The rate after the staged start, which then halves twice. By default, a share of `rate`. */
  laterRate: rate.optional(),
  batch: whole(1, 100_000).default(100),
  /** Of softargmax. */
  temperature: z.number().min(0.01).default(0.5),
  /** Whether the loss moves from the squared error to `loss` in three stages. */
  hybrid: z.boolean().default(true),
  seed,
});

export type RiskOptions = z.input<typeof OPTIONS>;

export interface RiskFit {
  readonly graph: FactorGraph;
  /** The settings with which `bp` gives the answers that were trained. */
  readonly settings: {
    readonly schedule: 'parallel';
    readonly maxIterations: number;
    readonly keepOld: number;
  };
}

function checkLabels(graph: FactorGraph, { labels }: LabelledExample, binary: boolean): void {
  if (!(labels instanceof Map))
    throw new InputError("labels must be a Map from a variable's index to its state's");
  if (labels.size === 0) throw new InputError('it has no label');
  for (const [v, state] of labels) {
    if (!graph.variables[v]) throw new InputError(`a label names variable ${v}, which does not exist`);
    const { name, states } = graph.variables[v];
    if (!Number.isInteger(state) || states[state] === undefined)
      throw new InputError(`${quote(name)} has no state with the index ${state}`);
    if (binary && states.length !== 2)
      throw new InputError(`the F loss needs ${quote(name)} to have two states`);
  }
}

/** Draws without replacement, and starts again when all are drawn. */
function dealer<Item>(items: readonly Item[], count: number, seed: number): () => Item[] {
  const [deck, random] = [[...items], createRandom(seed)];
  let next = 0;
  return () =>
    Array.from({ length: count }, () => {
      const other = Math.floor(random.uniform(next, deck.length));
      const drawn = deck[other];
      [deck[other], deck[next]] = [deck[next], drawn];
      next = (next + 1) % deck.length;
      return drawn;
    });
}

export async function minimiseRisk(
  graph: FactorGraph,
  examples: readonly LabelledExample[],
  given: RiskOptions = {},
): Promise<RiskFit> {
  const options = parsed(OPTIONS, given, 'options');
  const { sweeps, keepOld, loss, laterRate = LATER_SHARE * options.rate } = options;
  checkProblem(graph, new Map());
  checkEach(examples, 'examples', (example) => {
    checkFindings(graph, example.findings);
    checkLabels(graph, example, loss === 'f');
  });
  const learned = new Set(
    options.factors ?? graph.factors.flatMap(({ kind }, f) => (kind === 'table' ? f : [])),
  );
  if (learned.size === 0) throw new InputError('only tables are learned, and the graph has none');
  for (const f of learned)
    if (graph.factors[f]?.kind !== 'table') throw new InputError(`factor ${f} is not a table of the graph`);
  const width = Math.min(options.batch, examples.length);
  checkSize(graph, sweeps, width);

  const [wiring, { logs }] = [wire(graph), logTables(graph)];
  // A weight is the change in one cell's logarithm.
  const cells = [...wiring.cells.spread.indices].flatMap((f, cell) => (learned.has(f) ? cell : []));
  const toCells = sparseOf(logs.length, cells.length, cells, [...cells.keys()]);
  const deal = dealer(examples, width, options.seed);
  /** `share` is λ, the target's part of the hybrid loss. Without it, the stage follows the likelihood. */
  const stage = (steps: number, rate: number, share?: number): Stage => ({
    steps,
    rate,
    loss(weights) {
      const batch = losses.batchOf(wiring, deal());
      const tables = tf.add<Matrix>(matrixOf([logs]), sparseProduct(toCells, weights));
      const run: Unrolling = { wiring, tables, evidence: batch.evidence, keepOld };
      if (share === undefined) return losses.likelihoodSurrogate(run, sweeps, batch);
      const beliefs = logBeliefs(run, unroll(run, sweeps)[sweeps - 1]);
      const smooth = losses.squaredError(tf.exp(beliefs), batch);
      if (loss === 'mse') return smooth;
      const decided = losses.softargmax(beliefs, wiring.states, options.temperature);
      const target = (loss === 'f' ? losses.fLoss : losses.absoluteError)(decided, batch);
      return tf.add(tf.mul(target, share), tf.mul(smooth, 1 - share));
    },
  });
  const stages = [0, 1, 2].map((k) => {
    const share = options.objective === 'likelihood' ? undefined : options.hybrid ? k / 2 : 1;
    return stage(Math.floor((options.steps + k) / 3), laterRate / 2 ** k, share);
  });
  const start = new Float64Array(cells.length);
  const found = await withTensors(() => train(start, [stage(options.stagedSteps, options.rate), ...stages]));

  let next = 0;
  const factors = graph.factors.map((factor, f) =>
    factor.kind === 'table' && learned.has(f)
      ? { ...factor, values: Array.from(factor.values, (value) => value * Math.exp(found[next++])) }
      : factor,
  );
  // Learned tables are no longer conditional chances, so the graph is not `directed`.
  return {
    graph: { variables: graph.variables, factors },
    settings: { schedule: 'parallel', maxIterations: sweeps, keepOld },
  };
}
