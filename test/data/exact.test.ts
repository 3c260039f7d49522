import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { factorGraphPath, readUaiInstance, UAI_INSTANCES } from '../../bench/factor-data.js';
import { readFactorGraph } from '../../connectors/files/factors/model.js';
import { inferIndexed } from '../../models/factors/infer.js';
import { largestError } from '../reference/enumerate.js';

describe.skipIf(!process.env.TALLYFLOW_DATA)('exact inference, within the default limits', () => {
  test.each(UAI_INSTANCES)('matches the published marginals of %s', async (name) => {
    const { graph, findings, truth } = await readUaiInstance(name);
    const answer = await inferIndexed(graph, findings, 'auto');
    expect(answer.method).toBe('exact');
    expect(largestError(answer.marginals, truth)).toBeLessThan(1e-6);
  });

  test("matches libDAI's testfast.out, to the four digits printed there", async () => {
    const graph = await readFactorGraph(factorGraphPath('libdai/testfast.fg'));
    const printed = readFileSync(factorGraphPath('libdai/testfast.out'), 'utf8').split(/^EXACT|^JTREE/m)[1];
    const truth = [...printed.matchAll(/\{x\d+\}, \((.*)\)\)/g)].map(([, list]) =>
      list.split(',').map(Number),
    );
    const { marginals } = await inferIndexed(graph, new Map(), 'exact');
    expect(largestError(marginals, truth)).toBeLessThan(1e-4);
  });
});
