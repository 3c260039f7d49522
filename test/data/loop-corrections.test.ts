import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readFactorGraph } from '../../connectors/files/factors/model.js';
import { inferIndexed } from '../../models/factors/infer.js';
import { largestError } from '../reference/enumerate.js';

const DATA = process.env.TALLYFLOW_DATA;
const pathOf = (file) => join(DATA ?? '', 'factor-graphs', file);

async function scored(file, method, seen = {}) {
  const graph = await readFactorGraph(pathOf(file));
  const findings = new Map(
    graph.variables.flatMap(({ name, states }, v) =>
      name in seen ? [[v, states.map((state) => Number(state === seen[name]))]] : [],
    ),
  );
  expect(findings.size).toBe(Object.keys(seen).length);
  const [answer, truth] = [
    await inferIndexed(graph, findings, method),
    await inferIndexed(graph, findings, 'exact'),
  ];
  expect(answer.converged).toBe(true);
  return { error: largestError(answer.marginals, truth.marginals), logZError: answer.logZ - truth.logZ };
}

describe.skipIf(!DATA)('loop corrections and mean field on published models', () => {
  test.each([
    ['lcbp', 'LCBP'],
    ['lcbp-cum', 'MR_RESPPROP_FULL'],
    ['lcbp-cum-lin', 'MR_RESPPROP_LINEAR'],
    ['mean-field', 'MF'],
  ])("%s has the error of libDAI's %s on testfast", async (method, row) => {
    const rows = readFileSync(pathOf('libdai/testfast.out'), 'utf8').split('\n');
    const cells = rows.map((line) => line.split(/\s+/)).find(([name]) => name === row);
    const { error, logZError } = await scored('libdai/testfast.fg', method);
    expect(error.toPrecision(4)).toBe(Number(cells[1]).toPrecision(4));
    if (row === 'MF') expect(logZError).toBeCloseTo(Number(cells[5]), 3);
  });

  test("lcbp has the paper's error on ALARM", async () => {
    expect((await scored('libdai/alarm.fg', 'lcbp')).error).toBeCloseTo(3.412e-5, 8);
  });

  test.each([
    ['bnlearn/alarm.bif', {}, 1000],
    ['bnlearn/alarm.bif', { BP: 'LOW', HRBP: 'HIGH', SAO2: 'LOW', EXPCO2: 'LOW' }, 10],
    ['bnlearn/child.bif', { Grunting: 'yes' }, 10],
  ])('on %s with %o, lcbp is at least %d times closer than bp', async (file, seen, gain) => {
    const [ours, theirs] = [await scored(file, 'lcbp', seen), await scored(file, 'bp', seen)];
    expect(ours.error).toBeLessThan(theirs.error / gain);
  });
});
