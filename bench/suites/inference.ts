// METHODS=bp,lcbp npm run bench -- inference runs only those. SECONDS_EACH changes the time that a run may take.
import { readFactorGraph } from '../../connectors/files/factors/model.js';
import {
  erdosRenyiEdges,
  type Edge,
  gridEdges,
  ising,
  numberedVariables,
} from '../../models/factors/builders.js';
import { inferIndexed } from '../../models/factors/infer.js';
import { METHODS } from '../../models/factors/methods.js';
import { createRandom } from '../../models/random.js';
import { InputError } from '../../records/errors.js';
import type { Factor, FactorGraph, Findings } from '../../records/factors.js';
import { largestError } from '../../test/reference/enumerate.js';
import { factorGraphPath, readUaiInstance, UAI_INSTANCES } from '../factor-data.js';
import { duration, type Row, type Suite } from '../report.js';
import { cpuSeconds } from '../timing.js';

export interface Problem {
  readonly graph: FactorGraph;
  readonly findings?: Findings;
  /** Published marginals. Without them, the junction tree's are used. */
  readonly truth?: readonly ArrayLike<number>[];
}

function spins(nodes: number, edges: readonly Edge[], coupling: number, seed: number): Problem {
  const { normal } = createRandom(seed, 1);
  const fields = Array.from({ length: nodes }, () => normal(0, 0.5));
  return { graph: ising({ fields, edges: edges.map(([i, j]) => [i, j, normal(0, coupling)]) }) };
}

/** 40 rare causes, and 12 alarms that each hang on about 8 of them. Two thirds of the alarms are on. */
function alarms(seed: number): Problem {
  const { uniform } = createRandom(seed);
  const causes = [...Array(40).keys()];
  const factors = causes.map((v): Factor => ({ kind: 'table', variables: [v], values: [0.98, 0.02] }));
  const findings = new Map<number, number[]>();
  for (let alarm = 40; alarm < 52; alarm++) {
    const parents = causes.filter(() => uniform() < 0.2);
    const strengths = parents.map(() => uniform(0.5, 1));
    factors.push({ kind: 'noisyOr', variables: [...parents, alarm], strengths, leak: 0.01 });
    findings.set(alarm, alarm % 3 ? [0, 1] : [1, 0]);
  }
  return { graph: { variables: numberedVariables(Array(52).fill(2)), factors, directed: true }, findings };
}

export const FAMILIES: Readonly<Record<string, (seed: number) => Problem>> = {
  'Weak grid': (seed) => spins(64, gridEdges(8), 0.4, seed),
  'Strong grid': (seed) => spins(64, gridEdges(8), 2, seed),
  'Dense glass': (seed) => spins(16, erdosRenyiEdges(16, 0.6, createRandom(seed)), 1, seed),
  'Noisy-OR': alarms,
};

async function measure(
  method: string,
  { graph, findings, truth = [] }: Problem,
  seconds: number,
): Promise<string> {
  const start = cpuSeconds();
  try {
    const { marginals, converged } = await inferIndexed(graph, findings, method, { seconds });
    const error = largestError(marginals, truth).toPrecision(2);
    return `${Number(error) < 0.01 ? Number(error).toExponential(0) : error}${converged ? '' : '*'}, ${duration(cpuSeconds() - start)}`;
  } catch (error) {
    if (error instanceof InputError) return error.message.includes('cannot take') ? 'refuses' : 'fails';
    throw error;
  }
}

export const inference: Suite = async () => {
  const problems = new Map(Object.entries(FAMILIES).map(([name, draw]) => [name, draw(1)]));
  if (process.env.TALLYFLOW_DATA) {
    problems.set('ALARM', { graph: await readFactorGraph(factorGraphPath('bnlearn/alarm.bif')) });
    for (const name of UAI_INSTANCES) problems.set(name, await readUaiInstance(name));
  }
  for (const [name, problem] of problems) {
    const truth = problem.truth ?? (await inferIndexed(problem.graph, problem.findings, 'exact')).marginals;
    problems.set(name, { ...problem, truth });
  }
  const seconds = Number(process.env.SECONDS_EACH ?? 0.6);
  const rows: Row[] = [];
  for (const name of process.env.METHODS?.split(',') ?? METHODS.map((method) => method.name)) {
    const row: Record<string, string> = { Method: name };
    // The methods that most runs use get the time to finish, so that their cost can be compared.
    const allowed = name === 'exact' ? 60 : name === 'lcbp' ? 10 * seconds : seconds;
    for (const [title, problem] of problems) row[title] = await measure(name, problem, allowed);
    rows.push(row);
  }
  const about =
    'The largest error of any marginal, and the CPU time, of one run. A star marks a run that did not converge. ' +
    `Each may take ${seconds} s, but lcbp ${10 * seconds} s and exact 60 s.`;
  return { about, rows };
};
