import { readFactorGraph } from '../../connectors/files/factors/model.js';
import { CHOICES, inferIndexed } from '../../models/factors/infer.js';
import { DEFAULT_SETTINGS } from '../../models/factors/method.js';
import type { FactorGraph, Inference } from '../../records/factors.js';
import { factorGraphPath } from '../factor-data.js';
import { duration, type Row, type Suite } from '../report.js';

const FILES = ['libdai/testfast.fg', 'libdai/alarm.fg', 'bnlearn/alarm.bif', 'bnlearn/child.bif'];
const METHODS = ['bp', 'lcbp', 'lcmf', 'lcbp-cum', 'lcbp-cum-lin', 'mean-field', 'fna', 'fpa'];

async function cell(graph: FactorGraph, method: string, truth: Inference): Promise<string> {
  if (CHOICES.find(({ name }) => name === method)?.refusal?.(graph, new Map(), DEFAULT_SETTINGS))
    return 'refused';
  const start = process.cpuUsage();
  const { marginals, converged } = await inferIndexed(graph, new Map(), method);
  const seconds = process.cpuUsage(start).user / 1e6;
  const errors = marginals.flatMap((marginal, v) => [
    ...marginal.map((p, x) => Math.abs(p - truth.marginals[v][x])),
  ]);
  return `${Math.max(...errors).toExponential(3)}, ${duration(seconds)}${converged ? '' : ', not converged'}`;
}

export const loopCorrections: Suite = async () => {
  const rows: Row[] = [];
  for (const file of FILES) {
    const graph = await readFactorGraph(factorGraphPath(file));
    const truth = await inferIndexed(graph, new Map(), 'exact');
    const row: Record<string, string> = { model: file };
    for (const method of METHODS) row[method] = await cell(graph, method, truth);
    rows.push(row);
  }
  return { about: 'Largest error of a marginal against exact, and CPU time, without findings.', rows };
};
