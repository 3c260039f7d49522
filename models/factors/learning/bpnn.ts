// Training a belief propagation neural network on graphs whose ln Z is known, and using it on others.
import { z } from 'zod';
import { tf } from '../../../compute/tensors.js';
import { InputError } from '../../../records/errors.js';
import type { FactorGraph, Findings } from '../../../records/factors.js';
import { createRandom } from '../../random.js';
import { checkProblem } from '../check.js';
import { type Architecture, networkLogZ, planOf, startingWeights } from './network.js';
import {
  checkEach,
  checkFindings,
  keepOld,
  parsed,
  parsedFit,
  rate,
  seed,
  steps,
  sweeps,
  whole,
} from './options.js';
import { train, withTensors } from './trainer.js';
import { type Matrix, matrixOf } from './unrolled.js';
import { checkSize, type Groups, logFindings, logTables, MAX_TAPE, wire, type Wiring } from './wiring.js';

/** The most cells of a table, and states of a variable. */
const WIDEST = 1024;

const SHAPE = {
  layers: sweeps.default(10),
  hidden: whole(1, 256).default(4),
  tied: z.boolean().default(false),
  keepOld: keepOld.default(0.5),
  residual: z.number().min(0).max(1).default(0.5),
  readout: z.enum(['bethe', 'learned']).default('bethe'),
};
export const OPTIONS = z.strictObject({
  ...SHAPE,
  steps: steps.default(100),
  rate: rate.default(0.02),
  seed,
});
const MODEL = z.strictObject({
  format: z.literal('tallyflow-bpnn'),
  version: z.literal(1),
  ...SHAPE,
  lengths: z.array(whole(2, WIDEST)).max(WIDEST),
  widest: whole(1, WIDEST),
  weights: z.array(z.number()),
});

export type BpnnOptions = z.input<typeof OPTIONS>;
/** Plain data, to keep whole, as JSON if need be. Its other fields are the format's own, and may change with its version. */
export interface BpnnFit {
  readonly format: 'tallyflow-bpnn';
  readonly version: number;
}

interface Problem {
  readonly graph: FactorGraph;
  readonly findings?: Findings;
}

export interface SolvedGraph extends Problem {
  readonly logZ: number;
}

/** Problems with the same variables and scopes, which run as the columns of one unrolling. */
interface Family {
  readonly wiring: Wiring;
  readonly tables: number[][];
  readonly evidence: Float32Array[];
  /** What `tables` leave out of ln Z. */
  readonly offsets: number[];
}

function familyOf(problems: readonly Problem[]): Family {
  const wiring = wire(problems[0].graph);
  const tables = problems.map(({ graph }) => logTables(graph));
  return {
    wiring,
    tables: tables.map(({ logs }) => logs),
    evidence: problems.map(({ findings = new Map() }) => logFindings(wiring, findings)),
    offsets: tables.map(({ offset }) => offset),
  };
}

function estimates(
  architecture: Architecture,
  weights: Matrix,
  { wiring, tables, evidence }: Family,
): Matrix {
  return networkLogZ(architecture, weights, {
    wiring,
    tables: matrixOf(tables),
    evidence: matrixOf(evidence),
  });
}

function sizesOf(wirings: readonly Wiring[]): Pick<z.output<typeof MODEL>, 'lengths' | 'widest'> {
  const distinct = (all: Groups[]): number[] => [
    ...new Set(all.flatMap(({ starts }) => Array.from(starts.subarray(1), (end, g) => end - starts[g]))),
  ];
  const widest = Math.max(...distinct(wirings.flatMap(({ cells, states }) => [cells, states])));
  if (widest > WIDEST)
    throw new InputError(`a table or variable has ${widest} states, but a BPNN takes ${WIDEST}`);
  const lengths = distinct(wirings.flatMap(({ slots, contexts }) => [slots, contexts]));
  return { lengths: lengths.filter((length) => length > 1).sort((a, b) => a - b), widest };
}

/** Checks a problem, and gives the numbers that its layers keep. A hidden unit costs about as much as a sweep. */
function checked({ graph, findings = new Map() }: Problem, { layers, hidden }: BpnnShape): number {
  checkProblem(graph, new Map());
  checkFindings(graph, findings);
  return checkSize(graph, layers, 1) * (1 + hidden / 2);
}

type BpnnShape = Pick<Architecture, 'layers' | 'hidden'>;

export async function fitBpnn(examples: readonly SolvedGraph[], options: BpnnOptions = {}): Promise<BpnnFit> {
  const { steps, rate, seed, ...shape } = parsed(OPTIONS, options, 'options');
  const alike = new Map<string, SolvedGraph[]>();
  let kept = 0;
  checkEach(examples, 'examples', (example) => {
    if (!Number.isFinite(example.logZ)) throw new InputError('its logZ must be a finite number');
    if ((kept += checked(example, shape)) > MAX_TAPE)
      throw new InputError(
        `it takes training past its limit of ${MAX_TAPE} terms. Use fewer graphs or layers`,
      );
    const { variables, factors } = example.graph;
    const key = JSON.stringify([
      variables.map(({ states }) => states.length),
      factors.map((f) => f.variables),
    ]);
    if (!alike.get(key)?.push(example)) alike.set(key, [example]);
  });
  const families = [...alike.values()].map((members) => {
    const family = familyOf(members);
    return { ...family, targets: members.map(({ logZ }, k) => [logZ - family.offsets[k]]) };
  });
  const architecture = { ...shape, ...sizesOf(families.map(({ wiring }) => wiring)) };
  const loss = (weights: Matrix): tf.Scalar =>
    families
      .map((family) => tf.sub(estimates(architecture, weights, family), matrixOf(family.targets)))
      .map((errors) => tf.div<tf.Scalar>(tf.sum(tf.mul(errors, errors)), examples.length))
      .reduce((a, b) => tf.add(a, b));
  const start = startingWeights(architecture, createRandom(seed));
  if (start.length === 0) throw new InputError('no factor has a variable with more than one state');
  const stages = [0, 1].map((k) => ({ steps: Math.floor((steps + k) / 2), rate: rate / 2 ** k, loss }));
  const weights = await withTensors(() => train(start, stages));
  const fit: z.output<typeof MODEL> = {
    format: 'tallyflow-bpnn',
    version: 1,
    ...architecture,
    weights: [...weights],
  };
  return fit;
}

export async function estimateLogZ(fit: BpnnFit, graph: FactorGraph, findings?: Findings): Promise<number> {
  const model = parsedFit(MODEL, fit, 'fit');
  const { size } = planOf(model);
  if (model.weights.length !== size)
    throw new InputError(`there are ${model.weights.length}, but ${size} are needed`, {
      source: 'fit.weights',
    });
  if (checked({ graph, findings }, model) > MAX_TAPE)
    throw new InputError(`the graph takes this network past its limit of ${MAX_TAPE} terms`);
  const family = familyOf([{ graph, findings }]);
  const { lengths, widest } = sizesOf([family.wiring]);
  if (
    lengths.some((length) => !model.lengths.includes(length)) ||
    (model.readout === 'learned' && widest > model.widest)
  )
    throw new InputError('the graph has a size of table or variable that the network was not trained on');
  const [found] = await withTensors(() => estimates(model, matrixOf([model.weights]), family).dataSync());
  if (!Number.isFinite(found))
    throw new InputError("the network's numbers left float32's range on this graph");
  return found + family.offsets[0];
}
