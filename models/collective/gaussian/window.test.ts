import { determinant, inverse, Matrix } from 'ml-matrix';
import { describe, expect, test } from 'vitest';
import { denseMatrix } from '../../../compute/kernels.js';
import { denseOf } from '../../../compute/matrices.js';
import { cpuWorkspace } from '../../../compute/device/workspace.js';
import { createRandom } from '../../random.js';
import { Moments } from '../learning/moments.js';
import { scoreStep } from '../learning/scores.js';
import { BlockAlgebra, blocksOf } from './blocks.js';
import { GaussianWindow } from './window.js';

const [ZONES, STEPS, GROUP, NOISE] = [3, 4, 1.7, 6];
const list = (length, make) => Array.from({ length }, (_, i) => make(i));

function problemOf(seed) {
  const random = createRandom(seed);
  return {
    start: list(ZONES, () => random.uniform(20, 60)),
    odds: list(STEPS, () =>
      list(ZONES, (i) => list(ZONES, (j) => (i === j ? 1 : random.uniform(0.05, 0.3)))),
    ),
    arrive: list(ZONES, () => random.uniform(1, 3)),
    bases: list(STEPS, () => list(ZONES, () => random.uniform(20, 60))),
    readings: list(STEPS, (t) => list(ZONES, (i) => (t === 2 && i === 1 ? NaN : random.uniform(30, 50)))),
    emission: undefined,
  };
}

/** A twentieth of each zone goes outside. */
const chancesOf = (odds) =>
  odds.map((row) => row.map((value) => (0.95 * value) / row.reduce((a, b) => a + b)));

function smooth({ start, odds, arrive, bases, readings, emission }) {
  const workspace = cpuWorkspace();
  const algebra = new BlockAlgebra(workspace, blocksOf(ZONES, {}));
  const window = new GaussianWindow(
    algebra,
    emission && Float64Array.from(emission.flat()),
    ({ mean, covariance }) => {
      mean.set(start);
      algebra.addDiagonal(covariance, 1, mean);
    },
  );
  readings.forEach((values, t) => {
    const entry = { readings: Float64Array.from(values), perHead: 0, variance: NOISE, groupSize: GROUP };
    const matrix = denseOf(workspace, denseMatrix(workspace, ZONES, ZONES, chancesOf(odds[t]).flat()));
    const transition = {
      matrix,
      leave: workspace.vector(ZONES).fill(0.05),
      arrive: workspace.vector(arrive),
    };
    window.add({ ...entry, shocks: new Float64Array(ZONES), basis: Float64Array.from(bases[t]) }, transition);
  });
  window.smooth();
  return window;
}

/** All steps as one Gaussian vector, conditioned on the readings by the textbook formula. */
function condition({ start, odds, arrive, bases, readings }, noiseVariance = NOISE) {
  const size = ZONES * STEPS;
  const [mean, covariance] = [Matrix.zeros(size, 1), Matrix.zeros(size, size)];
  mean.setSubMatrix(Matrix.columnVector(start), 0, 0);
  covariance.setSubMatrix(Matrix.diag(start), 0, 0);
  for (let t = 1; t < STEPS; t++) {
    const [p, at] = [new Matrix(chancesOf(odds[t - 1])), t * ZONES];
    const push = (counts) => p.transpose().mmul(counts).add(Matrix.columnVector(arrive));
    const noise = Matrix.diag(push(Matrix.columnVector(bases[t - 1])).to1DArray()).sub(
      p
        .transpose()
        .mmul(Matrix.diag(bases[t - 1]))
        .mmul(p),
    );
    const cross = p.transpose().mmul(covariance.subMatrix(at - ZONES, at - 1, 0, at - 1));
    mean.setSubMatrix(push(mean.subMatrix(at - ZONES, at - 1, 0, 0)), at, 0);
    covariance.setSubMatrix(cross, at, 0).setSubMatrix(cross.transpose(), 0, at);
    covariance.setSubMatrix(
      cross
        .subMatrix(0, ZONES - 1, at - ZONES, at - 1)
        .mmul(p)
        .add(noise.mul(GROUP)),
      at,
      at,
    );
  }
  const all = [...Array(size).keys()];
  const seen = all.filter((k) => !Number.isNaN(readings.flat()[k]));
  const spread = covariance.selection(seen, seen).add(Matrix.eye(seen.length).mul(noiseVariance));
  const innovation = Matrix.columnVector(seen.map((k) => readings.flat()[k] - mean.get(k, 0)));
  const gain = covariance.selection(all, seen).mmul(inverse(spread));
  return {
    means: gain.mmul(innovation).add(mean).to1DArray(),
    variances: covariance
      .clone()
      .sub(gain.mmul(covariance.selection(seen, all)))
      .diag(),
    logLikelihood: -(Math.log(determinant(spread)) + innovation.dot(inverse(spread).mmul(innovation))) / 2,
  };
}

describe.each([1, 2, 3])('chain %d', (seed) => {
  const problem = problemOf(seed);

  test('the smoother equals conditioning the joint Gaussian', () => {
    const [window, { means, variances }] = [smooth(problem), condition(problem)];
    expect(window.steps.flatMap(({ smoothed }) => [...smoothed])).toEqual(
      means.map((value) => expect.closeTo(value, 4)),
    );
    expect(window.steps.flatMap((_, t) => [...window.variances(t)])).toEqual(
      variances.map((value) => expect.closeTo(value, 4)),
    );
  });

  test("the learner's scores are the slopes of the marginal likelihood", () => {
    const slopeOf = (changes) => {
      const at = (shift) => {
        const odds = problem.odds[1].map((row, i) =>
          row.map((value, j) => value * Math.exp(i !== j && changes(i, j) ? shift : 0)),
        );
        return condition({ ...problem, odds: problem.odds.with(1, odds) }).logLikelihood;
      };
      return (at(1e-5) - at(-1e-5)) / 2e-5;
    };
    const window = smooth(problem);
    const [step, next] = [window.steps[1], window.steps[2]];
    // Arrivals from outside are held fixed above, so they are left out of the scores.
    const inside = {
      ...step,
      transition: { ...step.transition, arrive: step.transition.arrive.map(() => 0) },
    };
    const [moments, span] = [new Moments(window.smoother), { time: 0, offset: 0, end: 1 }];
    moments.find(step, next, span);
    const scores = scoreStep(moments, inside, next, span, window.variances(1));
    expect(scores.slope[0]).toBeCloseTo(
      slopeOf(() => true),
      4,
    );
    expect([...scores.in.excess]).toEqual(
      list(ZONES, (k) =>
        expect.closeTo(
          slopeOf((_, j) => j === k),
          4,
        ),
      ),
    );
  });
});

test('sensors that each see one zone for certain are exact counts', () => {
  const problem = { ...problemOf(1), emission: list(ZONES, (i) => list(ZONES, (s) => Number(i === s))) };
  const readings = problem.readings.map((_, t) => problem.start.map((count) => count - 8 * (t + 1)));
  const window = smooth({ ...problem, readings: readings.slice(0, 1) });
  expect([...window.steps[0].smoothed]).toEqual(readings[0].map((value) => expect.closeTo(value, 2)));
});

test('sensors that each see one zone smooth a missing reading as conditioning on exact counts does', () => {
  const problem = problemOf(2);
  // Counts that fall faster than predicted, as a sensor that reads more than expected is trusted less.
  const readings = problem.readings.map((row, t) =>
    row.map((value, i) => (Number.isNaN(value) ? NaN : 0.5 ** (t + 1) * problem.start[i])),
  );
  const emission = list(ZONES, (i) => list(ZONES, (s) => Number(i === s)));
  const window = smooth({ ...problem, readings, emission });
  const { means, variances } = condition({ ...problem, readings }, 1e-3);
  expect(window.steps.flatMap(({ smoothed }) => [...smoothed])).toEqual(
    means.map((value) => expect.closeTo(value, 3)),
  );
  expect(window.steps.flatMap((_, t) => [...window.variances(t)])).toEqual(
    variances.map((value) => expect.closeTo(value, 3)),
  );
});

test('past 128 zones, blocks are small neighbourhoods that hold each zone once', () => {
  const [x, y] = [(i) => i % 30, (i) => Math.floor(i / 30)].map((of) =>
    Float64Array.from({ length: 900 }, (_, i) => of(i)),
  );
  const { members } = blocksOf(900, { geometry: { x, y } });
  expect(members.flatMap((block) => [...block]).sort((a, b) => a - b)).toEqual([...Array(900).keys()]);
  for (const block of members) {
    expect(block.length).toBeLessThanOrEqual(40);
    for (const axis of [x, y])
      expect(Math.max(...block.map((i) => axis[i])) - Math.min(...block.map((i) => axis[i]))).toBeLessThan(
        10,
      );
  }
});
