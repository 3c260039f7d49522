import { expect, test } from 'vitest';
import { createSampler } from './gibbs.js';
import { createMoments, largestRHat, pooledMean, record } from './moments.js';

const vectors = (rows) => rows.map((row) => Float64Array.from(row));
const chain = {
  initial: Float64Array.of(2, 1, 0),
  matrices: vectors([
    [0.6, 0.3, 0.1, 0.2, 0.5, 0.3, 0.1, 0.1, 0.8],
    [0.1, 0.7, 0.2, 0.4, 0.4, 0.2, 0.5, 0, 0.5],
  ]),
  readings: vectors([
    [1, 1, 0],
    [0, 1, 3],
    [4, 0, 1],
  ]),
};

/** The posterior mean of the flows, over all 9³ joint paths. */
function enumerate() {
  const mean = new Float64Array(18);
  let total = 0;
  for (let code = 0; code < 9 ** 3; code++) {
    const digit = (k) => Math.floor(code / 3 ** k) % 3;
    const paths = [0, 0, 1].map((first, k) => [first, digit(2 * k), digit(2 * k + 1)]);
    let weight = 1;
    for (const t of [1, 2]) {
      for (const path of paths) weight *= chain.matrices[t - 1][3 * path[t - 1] + path[t]];
      chain.readings[t].forEach((y, zone) => {
        const n = paths.filter((path) => path[t] === zone).length;
        weight *= n ** y * Math.exp(-n);
      });
    }
    total += weight;
    for (const t of [1, 2]) for (const path of paths) mean[9 * (t - 1) + 3 * path[t - 1] + path[t]] += weight;
  }
  return mean.map((sum) => sum / total);
}

test('chains from impossible starts reach the enumerated posterior', () => {
  const flows = new Int32Array(18);
  const chains = [0, 1, 2].map((zone) => {
    const [sampler, moments] = [createSampler(chain, zone, () => zone), createMoments(18)];
    for (let sweep = -100; sweep < 100_000; sweep++) {
      sampler.sweep();
      sampler.countFlows(flows);
      if (sweep >= 0) record(moments, flows);
    }
    return moments;
  });
  const exact = enumerate();
  pooledMean(chains).forEach((mean, k) => expect(Math.abs(mean - exact[k])).toBeLessThan(0.01));
  expect(largestRHat(chains, 0.01)).toBeLessThan(1.001);
});

test('R-hat shows chains that disagree', () => {
  const chains = [
    [0, 2],
    [4, 6],
  ].map((draws) => {
    const moments = createMoments(1);
    for (const draw of draws) record(moments, Int32Array.of(draw));
    return moments;
  });
  expect(largestRHat(chains, 0)).toBeCloseTo(Math.sqrt(1 / 2 + 8 / 2), 12);
});
