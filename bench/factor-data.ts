import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { readFindings } from '../connectors/files/factors/evidence.js';
import { readFactorGraph } from '../connectors/files/factors/model.js';
import type { FactorGraph, Findings } from '../records/factors.js';

export const UAI_INSTANCES = ['Promedus_11', 'Promedus_15', 'DBN_11', 'Grids_11', 'Grids_15'];

export function factorGraphPath(name: string): string {
  const data = process.env.TALLYFLOW_DATA;
  if (!data) throw new Error('Set TALLYFLOW_DATA to the folder that holds factor-graphs/.');
  return join(data, 'factor-graphs', name);
}

/** A UAI 2014 instance, with its evidence and its published marginals. */
export async function readUaiInstance(
  name: string,
): Promise<{ graph: FactorGraph; findings: Findings; truth: number[][] }> {
  const path = factorGraphPath(`uai2014/${name}.uai`);
  const graph = await readFactorGraph(path);
  const numbers = readFileSync(`${path}.MAR`, 'utf8').trim().split(/\s+/).slice(2).map(Number);
  const truth = graph.variables.map(() => numbers.splice(0, numbers[0] + 1).slice(1));
  return { graph, findings: await readFindings(`${path}.evid`, graph), truth };
}
