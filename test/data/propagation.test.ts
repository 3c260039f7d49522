import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readFactorGraph } from '../../connectors/files/factors/model.js';
import { inferIndexed } from '../../models/factors/infer.js';
import { SCHEDULES } from '../../models/factors/method.js';
import { largestError } from '../reference/enumerate.js';
import { DATA } from './cases.js';

const folder = `${DATA}/factor-graphs/libdai`;

/** A method's row of errors in testfast.out, and the marginals below it. */
function published(name: string) {
  const block = readFileSync(`${folder}/testfast.out`, 'utf8')
    .split(/\n(?!#)/)
    .find((text) => text.split(/\s/)[0] === name)!;
  const marginals = [...block.matchAll(/\(\{x\d+\}, \((.*)\)\)/g)].map(([, row]) =>
    row.split(',').map(Number),
  );
  return { logZError: Number(block.split(/\s+/)[5]), marginals };
}

test.skipIf(!DATA)('sum-product and max-product match libDAI to its four digits', async () => {
  const graph = await readFactorGraph(`${folder}/testfast.fg`);
  const exact = await inferIndexed(graph, new Map(), 'exact', {});
  for (const schedule of SCHEDULES) {
    const sum = await inferIndexed(graph, new Map(), 'bp', { schedule });
    expect(largestError(sum.marginals, published('BP').marginals)).toBeLessThan(6e-5);
    expect(sum.logZ! - exact.logZ!).toBeCloseTo(published('BP').logZError, 6);
    const max = await inferIndexed(graph, new Map(), 'max-product', { schedule });
    expect(largestError(max.marginals, published('MP_SEQFIX').marginals)).toBeLessThan(6e-5);
  }
});

test.skipIf(!DATA)("on ALARM, BP's largest error is the loop-correction paper's 0.2026", async () => {
  const graph = await readFactorGraph(`${folder}/alarm.fg`);
  const [bp, exact] = await Promise.all(
    ['bp', 'exact'].map((name) => inferIndexed(graph, new Map(), name, {})),
  );
  expect(bp.converged).toBe(true);
  expect(largestError(bp.marginals, exact.marginals)).toBeCloseTo(0.2026, 3);
});
