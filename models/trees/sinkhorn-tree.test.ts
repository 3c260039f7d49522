import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError } from '../../records/errors.js';
import { createRandom } from '../random.js';
import { MAX_VARIABLES } from './problem.js';
import { sinkhornTree } from './sinkhorn-tree.js';

const list = (length, item) => Array.from({ length }, (_, i) => item(i));
const total = (values) => values.reduce((a, b) => a + b, 0);

/** Variables v0, v1 and so on, with edges that point either way, and histograms of `population` anywhere. */
function randomTree(seed, population) {
  const { uniform, multinomial } = createRandom(seed);
  const below = (limit) => Math.floor(uniform(0, limit));
  const weights = (size) => list(size, () => Math.exp(uniform(-2, 2)));
  const sizes = list(1 + below(6), () => 1 + below(3));
  const edges = list(sizes.length - 1, (k) => {
    const [a, b] = below(2) ? [k + 1, below(k + 1)] : [below(k + 1), k + 1];
    return { from: `v${a}`, to: `v${b}`, potential: list(sizes[a], () => weights(sizes[b])) };
  });
  const some = (share, value) =>
    Object.fromEntries(sizes.flatMap((size, i) => (uniform() < share ? [[`v${i}`, value(size)]] : [])));
  return {
    variables: some(1, (size) => size),
    edges,
    priors: some(0.3, weights),
    observed: some(0.6, (size) => [...multinomial(population, weights(size))]),
  };
}

/** The paper's Algorithm 3: iterative scaling of the full tensor. */
function denseSolve({ variables, edges, priors, observed }) {
  let cells = [{}];
  for (const [name, size] of Object.entries(variables))
    cells = cells.flatMap((cell) => list(size, (state) => ({ ...cell, [name]: state })));
  let mass = cells.map(
    (cell) =>
      edges.reduce((product, { from, to, potential }) => product * potential[cell[from]][cell[to]], 1) *
      Object.keys(priors).reduce((product, name) => product * priors[name][cell[name]], 1),
  );
  const whole = total(mass);
  mass = mass.map((value) => value / whole);
  const where = (keep) => total(mass.filter((_, k) => keep(cells[k])));
  const marginal = (name) => list(variables[name], (state) => where((cell) => cell[name] === state));
  for (let gap = 1; gap > 1e-11;) {
    gap = 0;
    for (const [name, counts] of Object.entries(observed)) {
      const now = marginal(name);
      gap += total(now.map((value, state) => Math.abs(value - counts[state])));
      mass = mass.map((value, k) => value && (value * counts[cells[k][name]]) / now[cells[k][name]]);
    }
  }
  const table = ({ from, to }) =>
    list(variables[from], (i) =>
      list(variables[to], (j) => where((cell) => cell[from] === i && cell[to] === j)),
    );
  return { marginal, table };
}

/** Sum-product by recursion, with each one-hot histogram as evidence. */
function belief(problem, name, except) {
  const { variables, edges, priors, observed } = problem;
  let result = list(variables[name], (i) => (priors[name]?.[i] ?? 1) * (observed[name]?.[i] ?? 1));
  for (const edge of edges.filter((edge) => edge !== except && [edge.from, edge.to].includes(name))) {
    const outward = edge.from === name;
    const theirs = belief(problem, outward ? edge.to : edge.from, edge);
    const entry = (i, j) => (outward ? edge.potential[i][j] : edge.potential[j][i]);
    result = result.map((value, i) => value * total(theirs.map((p, j) => p * entry(i, j))));
  }
  return result.map((value) => value / total(result));
}

const expectClose = (ours, theirs, digits = 5) =>
  expect(ours.flat()).toEqual(theirs.flat().map((value) => expect.closeTo(value, digits)));

test('matches a multi-marginal solve on the full tensor', () => {
  const property = fc.property(fc.nat(), (seed) => {
    const problem = randomTree(seed, 20);
    const [{ marginals, edges, convergence }, dense] = [sinkhornTree(problem), denseSolve(problem)];
    expect(convergence.converged).toBe(true);
    for (const name in problem.variables) expectClose(marginals[name], dense.marginal(name));
    problem.edges.forEach((edge, k) => expectClose(edges[k].counts, dense.table(edge)));
  });
  fc.assert(property, { numRuns: 100 });
});

test('is ordinary belief propagation for a population of one', () => {
  const property = fc.property(fc.nat(), (seed) => {
    const problem = randomTree(seed, 1);
    const { marginals, convergence } = sinkhornTree(problem);
    expect(convergence.iterations).toBeLessThanOrEqual(2);
    for (const name in problem.variables) expectClose(marginals[name], belief(problem, name), 12);
  });
  fc.assert(property, { numRuns: 100 });
});

const sticky = [
  [4, 1],
  [1, 4],
];
const same = [
  [1, 0],
  [0, 1],
];
const edge = (from, to, potential = sticky) => ({ from, to, potential });
const pair = { variables: { a: 2, b: 2 }, edges: [edge('a', 'b')], observed: { a: [70, 30], b: [40, 60] } };

test('keeps the odds ratio of a table, and its zeros', () => {
  const [[aa, ab], [ba, bb]] = sinkhornTree(pair).edges[0].counts;
  expect((aa * bb) / (ab * ba)).toBeCloseTo(16, 9);
  const { counts } = sinkhornTree({
    ...pair,
    edges: [
      edge('a', 'b', [
        [1e308, 1e308],
        [0, 1e308],
      ]),
    ],
  }).edges[0];
  expectClose(counts, [40, 30, 0, 30]);
  expect(counts[1][0]).toBe(0);
});

test('reports the true residual when it runs out of sweeps', () => {
  const { marginals, convergence } = sinkhornTree({ ...pair, maxIterations: 1 });
  const residual = expect.closeTo((2 * Math.abs(marginals.a[0] - 70)) / 100, 12);
  expect(convergence).toEqual({ converged: false, iterations: 1, residual });
});

test('neither underflows on a wide star nor overflows the stack on a long chain', () => {
  const names = list(10_001, (i) => `v${i}`);
  const variables = Object.fromEntries(names.map((name) => [name, 2]));
  const observed = Object.fromEntries(names.map((name, i) => [name, i <= 5000 ? [1, 0] : [0, 1]]));
  const star = {
    variables: { ...variables, hub: 2 },
    edges: names.map((name) => edge('hub', name)),
    observed,
  };
  expectClose(sinkhornTree(star).marginals.hub, [0.8, 0.2]);
  const edges = names.slice(1).map((name, i) => edge(names[i], name, same));
  expectClose(sinkhornTree({ variables, edges, observed: { v0: [3, 1] } }).marginals.v10000, [3, 1]);
});

test('takes any text as a name', () => {
  const { marginals } = sinkhornTree({
    variables: { ['__proto__']: 2, constructor: 2 },
    edges: [edge('__proto__', 'constructor')],
    observed: { ['__proto__']: [5, 0] },
  });
  expectClose(Object.values(marginals), [5, 0, 4, 1]);
});

const three = { a: 2, b: 2, c: 2 };
test.each([
  [{ variables: three, edges: [edge('a', 'b'), edge('b', 'c'), edge('c', 'a')] }, /closes a cycle/],
  [{ edges: [edge('a', 'b'), edge('b', 'a')] }, /closes a cycle/],
  [{ edges: [edge('a', 'b'), edge('b', 'b')] }, /"b" to "b" closes a cycle/],
  [{ variables: three }, /no edges lead from "a" to "c"/],
  [{ edges: [edge('a', 'x')] }, /edge 0 names "x"/],
  [{ edges: undefined }, /edges must be a list/],
  [{ edges: [edge('a', 'b', [[1, 1]])] }, /needs 2 rows/],
  [{ edges: [edge('a', 'b', [[1, 1], [1]])] }, /row 1 of the potential from "a" to "b" needs 2 numbers/],
  [
    {
      edges: [
        edge('a', 'b', [
          [1, NaN],
          [1, 1],
        ]),
      ],
    },
    /"NaN" at state 1/,
  ],
  [
    {
      edges: [
        edge('a', 'b', [
          [0, 0],
          [0, 0],
        ]),
      ],
    },
    /rule out every joint state/,
  ],
  [
    {
      edges: [
        edge('a', 'b', [
          [1, 0],
          [1, 0],
        ]),
      ],
    },
    /state 1 of "b" cannot be met/,
  ],
  [{ edges: [edge('a', 'b', same)] }, /cannot be met/],
  [{ priors: { a: [1, 0] } }, /state 1 of "a" cannot be met/],
  [{ priors: { a: [1, -1] } }, /the prior of "a" has "-1"/],
  [{ observed: { a: [1, 2], b: [2, 2] } }, /"b" adds up to 4, but that of "a" to 3/],
  [{ observed: { a: [1, 2, 3] } }, /needs 2 numbers/],
  [{ observed: { a: [0, 0] } }, /counts nobody/],
  [{ observed: { x: [1] } }, /observed names "x"/],
  [{ variables: { a: 2, b: 1.5 } }, /whole number of states/],
  [{ variables: { a: 5000, b: 5000 } }, /use fewer states/],
  [{ variables: {} }, /from 1 to/],
  [{ variables: Object.fromEntries(list(MAX_VARIABLES + 1, (i) => [i, 1])) }, /not 100001/],
  [{ obserevd: { a: [1, 2] } }, /no field "obserevd"/],
  [{ observed: new Map([['a', [1, 2]]]) }, /observed must not be a Map/],
  [{ tolerance: NaN }, /tolerance/],
  [{ maxIterations: 0 }, /maxIterations/],
])('refuses bad input %#', (change, message) => {
  const solve = () => sinkhornTree({ ...pair, ...change });
  expect(solve).toThrow(InputError);
  expect(solve).toThrow(message);
});
