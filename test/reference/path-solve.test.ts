import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { solveByPaths } from './path-solve.js';

const near = (value) => (Array.isArray(value) ? value.map(near) : expect.closeTo(value, 7));
const none = { kind: 'none' };
const exact = (...counts) => ({ kind: 'exact', counts });
const matrix = [
  [0.8, 0.2],
  [0.4, 0.6],
];
const oneStep = (prior, evidence) => solveByPaths({ prior, moves: [], evidence: [evidence] }).occupancy[0];

describe('solveByPaths', () => {
  it('gives the prior chain without evidence, with departures and arrivals', () => {
    const moves = [{ matrix, leave: [0.5, 0], arrive: [1, 2] }];
    const { occupancy, flows } = solveByPaths({ prior: [10, 5], moves, evidence: [none, none] });
    expect(flows).toEqual(
      near([
        [
          [4, 1],
          [2, 3],
        ],
      ]),
    );
    expect(occupancy).toEqual(
      near([
        [10, 5],
        [7, 6],
      ]),
    );
  });

  it('keeps the odds ratio between exact margins that repeat the population', () => {
    const problem = { prior: [0.9, 0.1], moves: [{ matrix }], population: 20 };
    const { flows } = solveByPaths({ ...problem, evidence: [exact(10, 10), exact(10, 10)] });
    const stay = (10 * Math.sqrt(6)) / (1 + Math.sqrt(6));
    expect(flows).toEqual(
      near([
        [
          [stay, 10 - stay],
          [10 - stay, stay],
        ],
      ]),
    );
  });

  it('finds an optimum where the counts force a possible move to zero', () => {
    const moves = [
      {
        matrix: [
          [0.5, 0.5],
          [0, 1],
        ],
      },
    ];
    const { flows } = solveByPaths({
      prior: [1, 1],
      moves,
      population: 7,
      evidence: [exact(3, 4), exact(3, 4)],
    });
    expect(flows).toEqual(
      near([
        [
          [3, 0],
          [0, 4],
        ],
      ]),
    );
  });

  it("meets each loss's condition for a minimum, and skips missing readings", () => {
    const positive = fc.integer({ min: 1, max: 200 }).map((n) => n / 10);
    fc.assert(
      fc.property(positive, fc.nat(30), positive, (q, y, spread) => {
        const solve = (evidence) => {
          const [n, unread] = oneStep([q, 3], { ...evidence, counts: [y, NaN] });
          expect(unread).toBeCloseTo(3, 7);
          return n;
        };
        const poisson = solve({ kind: 'poisson', rate: 0.7 });
        expect(poisson).toBeCloseTo(q * Math.exp(y / poisson - 0.7), 6);
        const gaussian = solve({ kind: 'gaussian', variance: spread });
        expect(gaussian + spread * Math.log(gaussian / q)).toBeCloseTo(y, 6);
        const clipped = Math.min(Math.max(y, q * Math.exp(-1 / spread)), q * Math.exp(1 / spread));
        expect(solve({ kind: 'laplace', scale: spread })).toBeCloseTo(clipped, 7);
      }),
    );
  });

  it('stops on the kink of a Laplace loss that only just holds it', () => {
    expect(oneStep([2], { kind: 'laplace', counts: [2 * Math.E], scale: 1 })).toEqual(near([2 * Math.E]));
  });

  it("shares a sensor's count by Bayes' rule, and leaves the unseen at their prior", () => {
    const seen = {
      kind: 'sensors',
      counts: [8, 0],
      emission: [
        [0.5, 0.25],
        [0.5, 0.5],
      ],
    };
    expect(oneStep([4, 12], seen)).toEqual(near([2 + 1, 6]));
  });

  it('moves a counted pair towards its count by at most exp(1 / scale)', () => {
    const rows = [
      { from: 0, to: 0, count: 9 },
      { from: 0, to: 1, count: 50 },
      { from: 1, to: 0, count: -3 },
      { from: 2, to: 1, count: 3 },
    ];
    const { flows, occupancy } = solveByPaths({
      prior: [10, 5],
      moves: [{ matrix, arrive: [0, 2] }],
      evidence: [none, none],
      tables: [{ scale: 1, rows }],
    });
    expect(flows[0].flat()).toEqual(near([9, 2 * Math.E, 2 / Math.E, 3]));
    expect(occupancy[1][1]).toEqual(near(2 * Math.E + 3 + 3));
  });

  it('throws on impossible evidence', () => {
    expect(() => oneStep([1, 0], exact(1, 1))).toThrow('impossible');
    const problem = { prior: [1, 1], moves: [{ matrix }], evidence: [exact(1, 1), exact(2, 2)] };
    expect(() => solveByPaths(problem)).toThrow('impossible');
  });
});
