import fc from 'fast-check';
import { Matrix, solve } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { entryRows, sparseOf } from '../../../compute/sparse.js';
import { plantedPartition } from '../../../test/small-graphs.js';
import { createRandom } from '../../random.js';
import { threatsSurvived } from './exact.js';
import { robustLoss } from './robust-loss.js';
import { degreeThreat, type Threat, uniformThreats } from './threat.js';
import { settle } from './walk.js';
import { worstCase } from './worst-case.js';

/** Π·lead by a dense solve. */
function dense(weights: number[][], alpha: number, lead: ArrayLike<number>): number[] {
  const system = weights.map((row, i) => {
    const total = row.reduce((a, b) => a + b);
    return row.map((weight, j) => Number(i === j) - alpha * (total ? weight / total : Number(i === j)));
  });
  return solve(new Matrix(system), Matrix.columnVector(Array.from(lead)))
    .mul(1 - alpha)
    .to1DArray();
}

/** By node: every row of weights that the threat allows, the unchanged one first. */
function allowedRows({ edges, budgets, additions, fixed }: Threat): number[][][] {
  return Array.from(budgets, (budget, i) => {
    const clean = Array<number>(edges.rows).fill(0);
    const stay = new Set([i]);
    for (let k = edges.starts[i]; k < edges.starts[i + 1]; k++) {
      clean[edges.indices[k]] = edges.values[k];
      if (fixed?.[k]) stay.add(edges.indices[k]);
    }
    let rows = [{ row: clean, flips: 0 }];
    clean.forEach((weight, j) => {
      if (stay.has(j) || (!weight && !additions)) return;
      const more = rows.filter(({ flips }) => flips < budget);
      rows = rows.concat(
        more.map(({ row, flips }) => ({
          row: row.map((w, c) => (c === j ? Number(!weight) : w)),
          flips: flips + 1,
        })),
      );
    });
    return rows.map(({ row }) => row);
  });
}

function exhaustive(threat: Threat, alpha: number, lead: Float64Array): number[] {
  const graphs = allowedRows(threat).reduce<number[][][]>(
    (some, rows) => some.flatMap((graph) => rows.map((row) => [...graph, row])),
    [[]],
  );
  return graphs
    .map((graph) => dense(graph, alpha, lead))
    .reduce((least, margins) => least.map((m, i) => Math.min(m, margins[i])));
}

/** Has ties, isolated nodes, and weights twenty orders of magnitude apart. */
function smallCase(seed: number, size: number): { threat: Threat; alpha: number; lead: Float64Array } {
  const random = createRandom(seed);
  const pick = <T>(...choices: T[]): T => choices[Math.floor(random.uniform(0, choices.length))];
  const [weights, tied] = [pick([1], [0.2, 1, 7], [1e-10, 1, 1e10]), pick(true, false)];
  const [from, to, values]: number[][] = [[], [], []];
  for (let a = 0; a < size; a++) {
    for (let b = 0; b < a; b++) {
      if (pick(true, false)) continue;
      const weight = pick(...weights);
      from.push(a, b);
      to.push(b, a);
      values.push(weight, weight);
    }
  }
  const threat = {
    edges: sparseOf(size, size, from, to, values),
    budgets: new Int32Array(size).map(() => pick(0, 1, 1, 2, 3)),
    additions: pick(true, false),
    fixed: Uint8Array.from(from, () => pick(0, 0, 0, 1)),
  };
  return {
    threat,
    alpha: pick(0.3, 0.85, 0.95),
    lead: new Float64Array(size).map(() => (tied ? pick(-1, 0, 1, 1) : random.normal(0.5))),
  };
}

describe('worstCase', () => {
  it('equals exhaustive search, and its graph is allowed and has those margins', () => {
    fc.assert(
      fc.property(fc.noBias(fc.nat()), fc.constantFrom(1, 3, 4, 4, 5, 5), (seed, size) => {
        const { threat, alpha, lead } = smallCase(seed, size);
        const allowed = allowedRows(threat);
        fc.pre(allowed.reduce((count, rows) => count * rows.length, 1) <= 400);
        const { margins, error, walk, converged } = worstCase(threat, alpha, lead);
        expect(converged && error < 1e-6).toBe(true);
        const replayed = allowed.map((rows, i) => {
          const targets = walk.targets.subarray(walk.starts[i], walk.starts[i + 1]);
          return rows.find((row) => row.every((weight, j) => weight > 0 === targets.includes(j)))!;
        });
        // A loose solve is sound too, by its own error.
        const loose = worstCase(threat, alpha, lead, { tolerance: 0.3 });
        const again = dense(replayed, alpha, lead);
        exhaustive(threat, alpha, lead).forEach((least, i) => {
          expect(Math.abs(margins[i] - least)).toBeLessThanOrEqual(error);
          expect(Math.abs(margins[i] - again[i])).toBeLessThanOrEqual(error);
          expect(Math.abs(loose.margins[i] - least)).toBeLessThanOrEqual(loose.error);
        });
      }),
      { numRuns: 150 },
    );
  });

  it('sees that removing a heavy edge uncovers a light one', () => {
    const edges = sparseOf(3, 3, [0, 0], [1, 2], [1e20, 1e-20]);
    const { margins } = worstCase(
      { edges, budgets: Int32Array.of(1, 0, 0), additions: false },
      0.5,
      Float64Array.of(1, 1, -3),
    );
    expect(margins[0]).toBeCloseTo(-1, 6);
  });

  it('starts at the clean margins, never rises with the budget, and has rows of Π that sum to one', () => {
    const { edges, size } = plantedPartition({ size: 30, degree: 3 }).graph;
    const lead = new Float64Array(size).map((_, node) => Math.sin(node));
    const threat = (budget: number): Threat => ({
      edges,
      additions: true,
      budgets: new Int32Array(size).fill(budget),
    });
    let before = dense(allowedRows(threat(0)).flat(), 0.85, lead);
    for (const budget of [0, 1, 2, 40]) {
      const { margins, walk } = worstCase(threat(budget), 0.85, lead);
      expect(
        Math.max(...margins.map((m, i) => (budget ? m - before[i] : Math.abs(m - before[i])))),
      ).toBeLessThan(1e-6);
      const row = settle(
        walk,
        0.85,
        lead.map((_, node) => Number(node === 3)),
        1e-9,
      );
      expect(row.reduce((a, b) => a + b)).toBeCloseTo(1, 12);
      expect(row.reduce((sum, share, i) => sum + share * lead[i], 0)).toBeCloseTo(margins[3], 6);
      before = [...margins];
    }
  });

  it('ends soon at a loose tolerance, where nearly equal choices could take turns', () => {
    const { edges, size } = plantedPartition({ size: 30, degree: 3 }).graph;
    for (let seed = 0; seed < 80; seed++) {
      const random = createRandom(seed);
      const lead = new Float64Array(size).map(() => random.normal());
      for (const additions of [false, true]) {
        const threat = uniformThreats(edges, 3, additions)[2];
        expect(worstCase(threat, 0.85, lead, { tolerance: 0.3 }).iterations).toBeLessThan(20);
      }
    }
  });

  it('refuses logits that are not finite', () => {
    expect(() => worstCase(smallCase(1, 1).threat, 0.85, Float64Array.of(NaN))).toThrow('finite');
  });
});

it('threatsSurvived gives the last budget that exhaustive search cannot overturn', () => {
  const seen = new Set<number>();
  for (let seed = 0; seed < 12; seed++) {
    const threat = { ...smallCase(seed, 4).threat, additions: false, fixed: undefined };
    const random = createRandom(seed, 1);
    const logits = new Float64Array(12).map((_, k) => random.normal(k % 3 ? 0 : 1));
    const holds = [1, 2].map((budget) =>
      [1, 2].map((rival) => {
        const lead = new Float64Array(4).map((_, i) => logits[3 * i] - logits[3 * i + rival]);
        return exhaustive({ ...threat, budgets: new Int32Array(4).fill(budget) }, 0.6, lead);
      }),
    );
    const expected = [0, 1, 2, 3].map(
      (i) => holds.filter((rivals) => rivals.every((margins) => margins[i] > 0)).length,
    );
    expect([
      ...threatsSurvived(uniformThreats(threat.edges, 2, false), {
        alpha: 0.6,
        classes: 3,
        logits,
        label: new Int32Array(4),
      }),
    ]).toEqual(expected);
    for (const radius of expected) seen.add(radius);
  }
  expect(seen.size).toBe(3);
});

it('degreeThreat fixes a spanning forest and gives budgets by degree', () => {
  const edges = sparseOf(6, 6, [0, 1, 1, 2, 2, 0, 3, 4], [1, 0, 2, 1, 0, 2, 4, 3]);
  const { fixed, budgets } = degreeThreat(edges, 10);
  expect([...entryRows(edges).filter((_, k) => fixed![k])]).toEqual([0, 0, 1, 2, 3, 4]);
  expect([...budgets]).toEqual([1, 1, 1, 0, 0, 0]);
});

describe('robustLoss', () => {
  const { graph, labels } = plantedPartition({ size: 12, degree: 5 });
  const random = createRandom(5);
  const logits = new Float64Array(36).map(() => random.normal());
  const lossOf = (loss: 'rce' | 'cem', strength: number, margin = 0.1): ReturnType<typeof robustLoss> =>
    robustLoss(degreeThreat(graph.edges, strength), labels, { loss, margin, alpha: 0.85, tolerance: 1e-10 });

  it('is the cross-entropy without a budget, and more with one', () => {
    const weights = allowedRows(degreeThreat(graph.edges, -99)).flat();
    const spread = [0, 1, 2].map((c) =>
      dense(
        weights,
        0.85,
        logits.filter((_, k) => k % 3 === c),
      ),
    );
    let entropy = 0;
    for (let i = 0; i < 6; i++)
      entropy +=
        (Math.log(spread.reduce((sum, column) => sum + Math.exp(column[i]), 0)) -
          spread[labels.given[i]][i]) /
        6;
    expect(lossOf('rce', -99)(logits).value).toBeCloseTo(entropy, 8);
    expect(lossOf('rce', 10)(logits).value).toBeGreaterThan(entropy + 0.01);
  });

  it('has no hinge once every margin is reached', () => {
    expect(lossOf('cem', 10, -99)(logits)).toEqual({ value: 0, gradient: new Float64Array(36) });
  });

  it("has, for one margin, a gradient that sums to one over each class's column", () => {
    const one = { ...labels, given: labels.given.map((_, node) => (node === 0 ? 0 : -1)) };
    const { gradient } = robustLoss(degreeThreat(graph.edges, 10), one, {
      loss: 'cem',
      margin: 99,
      alpha: 0.85,
      tolerance: 0.01,
    })(logits);
    [-2, 1, 1].forEach((total, c) =>
      expect(gradient.reduce((sum, g, k) => sum + (k % 3 === c ? g : 0), 0)).toBeCloseTo(total, 10),
    );
  });

  it.each(['rce', 'cem'] as const)(
    "%s passes finite differences, and ignores a shift of one node's logits",
    (kind) => {
      const loss = lossOf(kind, 10);
      const { value, gradient } = loss(logits);
      const moved = (at: number, step: number): number =>
        loss(logits.map((x, k) => x + (k === at ? step : 0))).value;
      gradient.forEach((slope, k) => expect((moved(k, 1e-4) - moved(k, -1e-4)) / 2e-4).toBeCloseTo(slope, 4));
      expect(loss(logits.map((x, k) => x + (k < 3 ? 5 : 0))).value).toBeCloseTo(value, 8);
    },
  );
});
