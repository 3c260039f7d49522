import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { entryRows, selection, sparseOf } from '../../../compute/sparse.js';
import { createRandom } from '../../random.js';
import { type Graph, graphOf } from '../graph.js';
import { noisyGraphs } from './noisy-graphs.js';
import { type CertifyOptions, certifyOptions, NO_CERTIFICATE } from './options.js';
import { leastChance, type Noise, radiusFinder, regionsOf } from './regions.js';
import { choosingSamples, lowerBound, smoothedRadii } from './smoothed.js';

// A graph of four nodes is six bits.
const PAIRS = [
  [0, 1],
  [0, 2],
  [0, 3],
  [1, 2],
  [1, 3],
  [2, 3],
];
const ALL = [...Array(64).keys()];
const ones = (bits: number): number => PAIRS.filter((_, k) => (bits >> k) & 1).length;
const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);

function graphFrom(bits: number, weight = 1): Graph {
  const pairs = PAIRS.filter((_, k) => (bits >> k) & 1);
  const ends = pairs.flat();
  const edges = sparseOf(
    4,
    4,
    ends,
    pairs.flatMap(([a, b]) => [b, a]),
    ends.map(() => weight),
  );
  return graphOf(edges, selection([0, 1, 2, 3], 4));
}

function bitsOf({ edges }: Graph): number {
  return entryRows(edges).reduce(
    (bits, a, k) =>
      a < edges.indices[k]
        ? bits + 2 ** PAIRS.findIndex(([i, j]) => i === a && j === edges.indices[k])
        : bits,
    0,
  );
}

/** The chance of each noisy graph. */
function lawOf(bits: number, { add, drop }: Noise): number[] {
  return ALL.map((noisy) =>
    PAIRS.reduce((chance, _, k) => {
      const flip = (bits >> k) & 1 ? drop : add;
      return chance * (((bits ^ noisy) >> k) & 1 ? flip : 1 - flip);
    }, 1),
  );
}

/** The worst classifier, built graph by graph: it spends `chance` where that costs least (or most) after the change. */
function extreme(clean: number[], changed: number[], chance: number, sign: 1 | -1): number {
  const ratio = (z: number): number => Math.atan2(changed[z], clean[z]);
  let [left, total] = [chance, 0];
  for (const z of [...ALL].sort((a, b) => sign * (ratio(a) - ratio(b)))) {
    const share = clean[z] === 0 ? Number(sign < 0) : Math.min(1, left / clean[z]);
    left -= share * clean[z];
    total += share * changed[z];
  }
  return total;
}

const noises = fc.record({ add: fc.constantFrom(0, 0.01, 0.2, 0.7), drop: fc.constantFrom(0.1, 0.6, 0.8) });
const chances = fc.integer({ min: 1, max: 999 }).map((k) => k / 1000 + 1e-5);

describe('regions', () => {
  it('give the known values', () => {
    const noise = { add: 0.01, drop: 0.6 };
    expect(leastChance(regionsOf(noise, 1, 0), 0.9)).toBeCloseTo(6 / 11, 12);
    expect(leastChance(regionsOf(noise, 0, 1), 0.9)).toBeCloseTo(0.835, 12);
    expect(leastChance(regionsOf(noise, 0, 0), 0.9)).toBe(0.9);
    expect(leastChance(regionsOf({ add: 0.3, drop: 0.7 }, 2, 3), 0.9)).toBeCloseTo(0.9, 12);
    const { clean, changed } = regionsOf({ add: 0.01, drop: 0.8 }, 20, 40);
    for (const masses of [clean, changed]) expect(sum(masses)).toBeCloseTo(1, 12);
    const unanimous = lowerBound(1000, 1000, 0.01);
    expect(radiusFinder(noise, false, 32)(unanimous, 1 - unanimous)).toBe(9);
    expect(radiusFinder(noise, true, 32)(unanimous, 1 - unanimous)).toBe(3);
  });

  it('give the least chance that enumerating the noise gives', () => {
    fc.assert(
      fc.property(noises, fc.nat(63), fc.nat(63), chances, (noise, clean, changed, chance) => {
        const least = leastChance(regionsOf(noise, ones(changed & ~clean), ones(clean & ~changed)), chance);
        expect(least).toBeCloseTo(extreme(lawOf(clean, noise), lawOf(changed, noise), chance, 1), 9);
        expect(least).toBeLessThanOrEqual(chance + 1e-12);
      }),
    );
  });

  it('give the radius that a search of all changed graphs gives', () => {
    const clean = 0b000111;
    fc.assert(
      fc.property(noises, fc.boolean(), chances, chances, (noise, additions, x, share) => {
        const [top, rival] = [1 - x ** 2 / 2, (x ** 2 / 2) * share];
        const before = lawOf(clean, noise);
        const overturning = ALL.filter((changed) => {
          if (ones(changed ^ clean) > 3 || (!additions && changed & ~clean)) return false;
          const after = lawOf(changed, noise);
          return extreme(before, after, top, 1) <= extreme(before, after, rival, -1) + 1e-9;
        });
        expect(radiusFinder(noise, additions, 3)(top, rival)).toBe(
          Math.min(4, ...overturning.map((changed) => ones(changed ^ clean))) - 1,
        );
      }),
      { numRuns: 40 },
    );
  });
});

it('lowerBound leaves exactly the risk in the binomial tail', () => {
  expect(lowerBound(500, 500, 0.01)).toBeCloseTo(0.01 ** (1 / 500), 12);
  expect(lowerBound(0, 500, 0.01)).toBe(0);
  const p = lowerBound(18, 20, 0.05);
  expect(p ** 20 + 20 * p ** 19 * (1 - p) + 190 * p ** 18 * (1 - p) ** 2).toBeCloseTo(0.05, 10);
});

it.each([0, 0.3])('noisyGraphs draws from the stated law, with add %d', (add) => {
  const draw = noisyGraphs(graphFrom(0b010011, 5), { add, drop: 0.6 }, createRandom(1));
  const graphs = Array.from({ length: 4000 }, draw);
  const drawn = graphs.map(bitsOf);
  const misfits = lawOf(0b010011, { add, drop: 0.6 }).map((chance, bits) => {
    const excess = drawn.filter((z) => z === bits).length - 4000 * chance;
    return excess && excess ** 2 / (4000 * chance);
  });
  // χ² passes these with a chance of about 1e-5, at 63 and 7 degrees of freedom.
  expect(sum(misfits)).toBeLessThan(add ? 123 : 35);
  expect(new Set(graphs.flatMap(({ edges }) => [...edges.values]))).toEqual(new Set([add ? 1 : 5]));
});

describe('smoothedRadii', () => {
  const run = (
    classify: (graph: Graph) => Int32Array,
    bits: number,
    options: CertifyOptions,
  ): ReturnType<typeof smoothedRadii> =>
    smoothedRadii(classify, graphFrom(bits), 3, certifyOptions.parse(options));

  it('certifies only what the exact vote survives on every changed graph', () => {
    let certified = 0;
    for (let seed = 1; seed <= 8; seed++) {
      const random = createRandom(seed);
      const [noise, clean] = [{ add: seed % 2 ? 0 : 0.1, drop: 0.7 }, Math.floor(random.uniform(0, 64))];
      // Node k leaves class 0 once the graph has enough of some edges.
      const masks = [0, 1, 2, 3].map(() => Math.floor(random.uniform(0, 64)));
      const table = ALL.map((bits) =>
        Int32Array.from(masks, (mask, k) => (ones(bits & mask) > k / 2 ? 1 + (bits % 2) : 0)),
      );
      const { label, survives } = run((graph) => table[bitsOf(graph)], clean, {
        ...noise,
        seed,
        changes: 'any',
        confidence: 0.9999,
        samples: 300,
      });
      for (const changed of ALL) {
        const law = lawOf(changed, noise);
        survives.forEach((radius, node) => {
          if (ones(changed ^ clean) > radius) return;
          const votes = [0, 1, 2].map((c) => sum(law.filter((_, z) => table[z][node] === c)));
          expect(votes.indexOf(Math.max(...votes))).toBe(label[node]);
          if (changed !== clean) certified++;
        });
      }
    }
    expect(certified).toBeGreaterThan(50);
  });

  it('abstains on an even vote, and does not test a class with the votes that chose it', () => {
    let calls = 0;
    const classify = (): Int32Array => Int32Array.of(calls % 2, calls++ < choosingSamples(500) ? 1 : 2, 2, 0);
    const { label, survives } = run(classify, 7, { samples: 500 });
    expect([...label]).toEqual([NO_CERTIFICATE, NO_CERTIFICATE, 2, 0]);
    // Unanimous votes hold while 0.6 to that power exceeds 2(1 − 0.005^(1/500)).
    expect([...survives]).toEqual([NO_CERTIFICATE, NO_CERTIFICATE, 7, 7]);
  });
});
