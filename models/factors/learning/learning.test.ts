import { describe, expect, it } from 'vitest';
import { tf } from '../../../compute/tensors.js';
import { enumerate, largestError, randomGraph } from '../../../test/reference/enumerate.js';
import { createRandom } from '../../random.js';
import { gridEdges, ising, numberedVariables, tableOf } from '../builders.js';
import { createCircular } from '../circular/parameters.js';
import { createPropagation } from '../propagation.js';
import { circularUnrolling } from './circular.js';
import { estimateLogZ, fitBpnn, fitCircular, inferCircular, minimiseRisk } from './index.js';
import { absoluteError, batchOf, fLoss, likelihoodSurrogate, softargmax, squaredError } from './losses.js';
import { networkLogZ, planOf } from './network.js';
import { pick, withTensors } from './trainer.js';
import { betheLogZ, logBeliefs, matrixOf, unroll } from './unrolled.js';
import { logFindings, logTables, wire } from './wiring.js';

const flat = (arrays) => arrays.flatMap((array) => [...array]);
const gap = (a, b) => largestError([a], [b]);
const slope = (loss, point) =>
  tf
    .grad(loss)(matrixOf([point]))
    .dataSync();
const differences = (loss, point) =>
  point.map((_, k) => (loss(point.with(k, point[k] + 1e-5)) - loss(point.with(k, point[k] - 1e-5))) / 2e-5);
const exactly = (sweeps, keepOld = 0) =>
  ({ schedule: 'parallel', maxIterations: sweeps, tolerance: -1, keepOld }) as const;

function problemOf(graph, findings = new Map()) {
  const wiring = wire(graph);
  return {
    wiring,
    tables: matrixOf([logTables(graph).logs]),
    evidence: matrixOf([logFindings(wiring, findings)]),
  };
}

function withLogs(graph, logs) {
  let at = 0;
  const factors = graph.factors.map((f) => ({
    ...f,
    values: Array.from(f.values, () => Math.exp(logs[at++])),
  }));
  return { ...graph, factors };
}

function plain(graph, findings, settings) {
  const propagation = createPropagation(graph, { findings });
  propagation.solve(settings);
  return propagation;
}

const sure = (graph, v, state) => graph.variables[v].states.map((_, x) => Number(x === state));

describe('the unrolled sweeps', () => {
  it.each([1, 2, 3, 4])('match the plain loop after every sweep, on graph %i', (seed) =>
    withTensors(() => {
      const graph = randomGraph(seed, { zeros: 0.1, noisyOr: 0.5 });
      const findings = new Map([[0, sure(graph, 0, 0)]]);
      const run = { ...problemOf(graph, findings), keepOld: seed > 2 ? 0.4 : 0 };
      // The plain loop does not damp a zero.
      const soft = graph.factors
        .map((f) => tableOf(f, graph))
        .map((f) => ({ ...f, values: Array.from(f.values, (x) => x + 0.01) }));
      const used = run.keepOld ? { ...graph, factors: soft } : graph;
      run.tables = problemOf(used).tables;
      for (const [k, messages] of unroll(run, 6).entries()) {
        const expected = flat(plain(used, findings, exactly(k + 1, run.keepOld)).marginals());
        expect(gap(tf.exp(logBeliefs(run, messages)).dataSync(), expected)).toBeLessThan(1e-5);
      }
    }),
  );

  it('give the exact ln Z on a tree', () =>
    withTensors(() => {
      const graph = randomGraph(5, { tree: true });
      const findings = new Map([[1, sure(graph, 1, 1)]]);
      const run = problemOf(graph, findings);
      const [found] = betheLogZ(run, unroll(run, 8)[7]).dataSync();
      expect(found + logTables(graph).offset).toBeCloseTo(enumerate(graph, findings).logZ, 4);
    }));

  it.each([2, 30])("have the float64 loop's gradient in the tables after %i sweeps", (sweeps) =>
    withTensors(() => {
      const graph = randomGraph(6, { variables: 4, factors: 8, arity: 2, strength: 0.5 });
      const example = { findings: new Map([[0, sure(graph, 0, 1)]]), labels: new Map([[2, 0]]) };
      const [problem, { logs }] = [problemOf(graph, example.findings), logTables(graph)];
      const found = slope((tables) => {
        const run = { ...problem, tables };
        return squaredError(
          tf.exp(logBeliefs(run, unroll(run, sweeps).at(-1))),
          batchOf(run.wiring, [example]),
        );
      }, logs);
      const expected = differences((at) => {
        const belief = plain(withLogs(graph, at), example.findings, exactly(sweeps)).marginal(2);
        return belief.reduce((sum, p, x) => sum + (p - Number(x === 0)) ** 2 / 2, 0);
      }, logs);
      expect(Math.max(...expected)).toBeGreaterThan(0.01);
      expect(gap(found, expected)).toBeLessThan(1e-5);
    }),
  );

  it('match circular BP, and its gradient in α, β, κ and γ', () =>
    withTensors(() => {
      const { normal, uniform } = createRandom(7);
      const model = {
        fields: [0.3, -0.5, Infinity, 0.1],
        edges: [...gridEdges(2), [0, 3]].map(([i, j]) => [i, j, normal()]),
      };
      const point = Array.from({ length: 18 }, () => uniform(0.5, 1.2));
      const served = (at) => {
        const [alpha, beta, kappa, gamma] = [
          [0, 5],
          [5, 10],
          [10, 14],
          [14, 18],
        ].map((ends) => Float64Array.from(at.slice(...ends)));
        return createCircular(model, { alpha, beta, kappa, gamma }).run(model.fields, exactly(7))
          .marginals[0][1];
      };
      const unrolled = (weights) => {
        const run = circularUnrolling(model, [model.fields])(weights);
        return tf.sum(tf.exp(pick(logBeliefs(run, unroll(run, 7)[6]), [1])));
      };
      expect(unrolled(matrixOf([point])).dataSync()[0]).toBeCloseTo(served(point), 5);
      expect(gap(slope(unrolled, point), differences(served, point))).toBeLessThan(1e-4);
    }));
});

describe('the losses', () => {
  it('follow the exact likelihood on a tree', () =>
    withTensors(() => {
      const graph = randomGraph(8, { tree: true, variables: 4 });
      const findings = new Map([[0, sure(graph, 0, 1)]]);
      const [problem, { logs }] = [problemOf(graph, findings), logTables(graph)];
      const batch = batchOf(problem.wiring, [{ findings, labels: new Map([[3, 0]]) }]);
      const clamped = new Map([...findings, [3, sure(graph, 3, 0)]]);
      const exact = (at) =>
        enumerate(withLogs(graph, at), findings).logZ - enumerate(withLogs(graph, at), clamped).logZ;
      const found = slope((tables) => likelihoodSurrogate({ ...problem, tables }, 6, batch), logs);
      expect(gap(found, differences(exact, logs))).toBeLessThan(1e-5);
    }));

  it('have their closed forms', () =>
    withTensors(() => {
      const wiring = wire(ising({ fields: [0, 0, 0], edges: [] }));
      const batch = batchOf(wiring, [
        {
          findings: new Map(),
          labels: new Map([
            [0, 1],
            [1, 0],
          ]),
        },
      ]);
      const chances = [0.2, 0.8, 0.6, 0.4, 0.1, 0.9];
      const answers = matrixOf([chances]);
      expect(gap(softargmax(tf.log(answers), wiring.states, 1).dataSync(), chances)).toBeLessThan(1e-6);
      expect(softargmax(tf.log(answers), wiring.states, 0.5).dataSync()[1]).toBeCloseTo(0.64 / 0.68, 5);
      const found = [squaredError, absoluteError, fLoss].map((loss) => loss(answers, batch).dataSync()[0]);
      expect(gap(found, [0.1, 0.3, 1 - 1.61 / 2.21])).toBeLessThan(1e-6);
    }));
});

describe('minimiseRisk', () => {
  const graph = {
    variables: numberedVariables([2, 2]),
    factors: [{ kind: 'table', variables: [0, 1], values: [1, 1, 0, 1] }],
  };
  const examples = [1, 0, 0, 0].map((state) => ({
    findings: new Map([[0, [1, 0]]]),
    labels: new Map([[1, state]]),
  }));

  it.each([
    [{}, 0.22, 0.28],
    [{ objective: 'likelihood' }, 0.22, 0.28],
    [{ loss: 'l1' }, 0, 0.2],
  ])('learns a table that plain BP serves, and keeps its zeros, with %o', async (options, low, high) => {
    const fit = await minimiseRisk(graph, examples, { sweeps: 1, stagedSteps: 10, steps: 30, ...options });
    const chance = plain(fit.graph, examples[0].findings, fit.settings).marginal(1)[1];
    expect(chance).toBeGreaterThan(low);
    expect(chance).toBeLessThan(high);
    expect(fit.graph.factors[0].values[2]).toBe(0);
  });

  it('steps at laterRate after the staged start', async () => {
    // The first step of Adam moves a weight by the rate.
    const fit = await minimiseRisk(graph, examples, { sweeps: 1, stagedSteps: 0, steps: 1, laterRate: 0.8 });
    expect(Math.log(fit.graph.factors[0].values[0])).toBeCloseTo(0.8 / 4, 3);
  });

  it('names what is wrong', async () => {
    const wrong = { findings: new Map(), labels: new Map([[1, 2]]) };
    await expect(minimiseRisk(graph, [examples[0], wrong])).rejects.toThrow('examples[1]: "1" has no state');
    await expect(minimiseRisk(graph, [])).rejects.toThrow('examples: there are 0');
    await expect(minimiseRisk(graph, examples, { sweeps: 0 })).rejects.toThrow('options.sweeps');
    await expect(minimiseRisk(graph, examples, { factors: [3] })).rejects.toThrow('factor 3 is not a table');
    const wide = { kind: 'sampled', variables: [...Array(40).keys()], value: () => 1 };
    const huge = { variables: numberedVariables(Array(40).fill(2)), factors: [...graph.factors, wide] };
    await expect(minimiseRisk(huge, examples)).rejects.toThrow('factor 1 takes the graph past');
  });
});

describe('fitCircular', () => {
  it('beats BP on findings that it has not seen, through JSON, and frees its tensors', async () => {
    const { normal } = createRandom(9);
    const spins = (J) =>
      ising({
        fields: [0.2, 0, 0],
        edges: [
          [0, 1, J],
          [1, 2, 1],
          [0, 2, 1],
        ],
      });
    const graph = spins(1);
    const examples = Array.from({ length: 40 }, () => {
      const findings = new Map([0, 1, 2].map((v) => [v, [1, Math.exp(normal())]]));
      return { findings, marginals: enumerate(graph, findings).marginals };
    });
    await withTensors(() => 0);
    const before = tf.memory().numTensors;
    const fit = JSON.parse(
      JSON.stringify(await fitCircular(graph, examples.slice(10), { sweeps: 12, steps: 4 })),
    );
    expect(tf.memory().numTensors).toBe(before);
    const worst = (solve) =>
      Math.max(...examples.slice(0, 10).map((e) => largestError(solve(e.findings), e.marginals)));
    expect(worst((seen) => inferCircular(fit, graph, seen).marginals)).toBeLessThan(
      worst((seen) => plain(graph, seen, {}).marginals()) / 4,
    );
    expect(() => inferCircular(fit, spins(2))).toThrow('fitted to other couplings');
    expect(() => inferCircular({ ...fit, version: 2 }, graph)).toThrow('fit.version');
  });
});

describe('a BPNN', () => {
  const shape = {
    layers: 3,
    hidden: 2,
    tied: false,
    keepOld: 0.5,
    residual: 0.5,
    readout: 'bethe',
    lengths: [2, 3],
    widest: 9,
  };
  const randomWeights = (architecture) => {
    const { normal } = createRandom(3);
    return Array.from({ length: planOf(architecture).size }, () => normal(0, 0.5));
  };
  const logZ = (architecture, weights, problem) =>
    networkLogZ(architecture, matrixOf([weights]), problem).dataSync()[0];

  it('is damped BP when all passes round its perceptrons, and not otherwise', () =>
    withTensors(() => {
      const run = { ...problemOf(randomGraph(10, { arity: 2 })), keepOld: 0.5 };
      const [bethe] = betheLogZ(run, unroll(run, 3)[2]).dataSync();
      expect(logZ({ ...shape, residual: 1 }, randomWeights(shape), run)).toBeCloseTo(bethe, 4);
      expect(logZ(shape, randomWeights(shape), run)).not.toBeCloseTo(bethe, 2);
    }));

  it('has the gradient that differences give, through both perceptrons and the readout', () =>
    withTensors(() => {
      const learned = { ...shape, layers: 2, readout: 'learned' };
      const [run, point] = [problemOf(randomGraph(10, { arity: 2 })), randomWeights(learned)];
      const found = slope((weights) => tf.sum(networkLogZ(learned, weights, run)), point);
      const length = Math.hypot(...found);
      const along = (step) => point.map((weight, k) => weight + (step * found[k]) / length);
      const rise = logZ(learned, along(0.003), run) - logZ(learned, along(-0.003), run);
      expect(rise / 0.006 / length).toBeCloseTo(1, 2);
    }));

  it('settles on a tree when tied and undamped', () =>
    withTensors(() => {
      const tied = { ...shape, tied: true, keepOld: 0 };
      const run = problemOf(randomGraph(11, { tree: true, variables: 4, arity: 2 }));
      const [early, settled, later] = [1, 5, 6].map((layers) =>
        logZ({ ...tied, layers }, randomWeights(tied), run),
      );
      expect(later).toBeCloseTo(settled, 4);
      expect(early).not.toBeCloseTo(settled, 2);
    }));

  it.each(['bethe', 'learned'])('learns ln Z of unseen grids with the %s readout', async (readout) => {
    const { uniform } = createRandom(12);
    const grids = Array.from({ length: 9 }, () => {
      const graph = ising({
        fields: Array(9).fill(0.05),
        edges: gridEdges(3).map(([i, j]) => [i, j, uniform(1, 2)]),
      });
      return { graph, logZ: enumerate(graph, new Map()).logZ };
    });
    const { graph, logZ } = grids.pop();
    const network = await fitBpnn(grids, {
      layers: 4,
      steps: 16,
      rate: readout === 'bethe' ? 0.05 : 0.02,
      readout,
    });
    const untrained = await fitBpnn(grids, { layers: 4, steps: 0, readout });
    const error = async (model) =>
      Math.abs((await estimateLogZ(JSON.parse(JSON.stringify(model)), graph)) - logZ);
    expect(await error(network)).toBeLessThan(0.7 * (await error(untrained)));
    await expect(estimateLogZ({ ...network, weights: [] }, graph)).rejects.toThrow('fit.weights');
    await expect(estimateLogZ(network, randomGraph(1))).rejects.toThrow('not trained on');
  });
});
