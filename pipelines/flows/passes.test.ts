import { expect, test } from 'vitest';
import { climb } from './passes.js';

test.each([
  ['still rising', [-5, -4, -3, -2], { made: 3, kept: 3, settled: false }],
  ['a fall', [-5, -4, -4.5], { made: 3, kept: 2, settled: true }],
  ['a tiny rise', [-5, -4.99999, -3], { made: 2, kept: 2, settled: true }],
  ['no change', [-5, -5, -3], { made: 2, kept: 1, settled: true }],
])('%s', async (_, likelihoods, { made, kept, settled }) => {
  const result = await climb(3, async (number, previous) => {
    expect(previous?.number ?? 0).toBe(number - 1);
    return { number, logLikelihood: likelihoods[number - 1] };
  });
  expect(result).toMatchObject({
    best: { number: kept },
    kept,
    settled,
    logLikelihoods: likelihoods.slice(0, made),
  });
});
