// What a page's TypeScript takes for granted, put before each of its blocks.
const TRIANGLE = `
const graph: import('tallyflow').FactorGraph = {
  variables: ['a', 'b', 'c'].map((name) => ({ name, states: ['off', 'on'] })),
  factors: [0, 1, 2].map((i) => ({ kind: 'table', variables: [i, (i + 1) % 3], values: [2, 1, 1, 2] })),
};
const findings = new Map([[0, [0.2, 0.8]]]);`;

export const GIVENS = {
  'docs/inference/circular.md': TRIANGLE,
  'docs/inference/learning.md': `${TRIANGLE}
const [newFindings, otherGraph, evidence] = [findings, graph, { a: 'on' }];
const [variable, state, logZ] = [1, 1, Math.log(28)];
const marginals = [0.8, 22 / 35, 22 / 35].map((on) => Float64Array.of(1 - on, on));`,
};
