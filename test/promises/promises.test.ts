import { expect, test } from 'vitest';
import { topicStem } from '../../connectors/kafka/group.js';
import { decodeState, encodeState } from '../../connectors/store/codec.js';
import { fitCircular, inferCircular, pipeline } from '../../index.js';
import { periodsFor } from '../../models/collective/movement/periods.js';
import { ising } from '../../models/factors/builders.js';
import { OPTIONS as BPNN } from '../../models/factors/learning/bpnn.js';
import { OPTIONS as CIRCULAR } from '../../models/factors/learning/circular.js';
import { UNSUPERVISED } from '../../models/factors/learning/fitted-circular.js';
import { OPTIONS as RISK } from '../../models/factors/learning/risk.js';
import { stateKeys } from '../../pipelines/topology.js';

test("an option that a later release adds to the filter leaves its state's key, and a changed lag does not", () => {
  const built = pipeline();
  const counts = built.source('counts', { type: 'http', port: 0 });
  const steps = built.operator('steps', { type: 'stepWindow', from: counts, step: '1h' });
  built.operator('crowd', { type: 'collectiveFilter', from: steps });
  const plan = built.plan();
  const keyWith = (more) => {
    const operators = plan.operators.map((node) => ({ ...node, options: { ...node.options, ...more } }));
    return stateKeys({ ...plan, operators }).get('crowd');
  };
  expect(keyWith({ added: 7 })).toBe(keyWith({}));
  expect(keyWith({ lag: 7 })).not.toBe(keyWith({}));
});

test('a week has as many periods as in stored models, whose sample has only hourly steps', () => {
  const hours = [1 / 12, 1, 2, 6, 12, 24, 168];
  expect(hours.map((step) => periodsFor(step * 3_600_000).count)).toEqual([48, 48, 24, 8, 4, 4, 1]);
});

test('the fits, whose options are in no reference page, keep their defaults', () => {
  const defaults = (schema) =>
    Object.entries(schema.parse({}))
      .map((entry) => entry.join(' '))
      .join(', ');
  expect([UNSUPERVISED, CIRCULAR, BPNN, RISK].map(defaults)).toEqual([
    'inputs 5000, keepOld 0.7, seed 1',
    `sweeps 25, keepOld 0, steps 15, validation ${1 / 3}`,
    'layers 10, hidden 4, tied false, keepOld 0.5, residual 0.5, readout bethe, steps 100, rate 0.02, seed 1',
    'loss mse, objective risk, sweeps 10, keepOld 0, stagedSteps 30, steps 90, rate 0.1, batch 100, ' +
      'temperature 0.5, hybrid true, seed 1',
  ]);
});

test('a group finds its state in Kafka under the name that it had', () => {
  expect(['bikes', 'my bikes'].map(topicStem)).toEqual(['bikes', 'my_bikes-a8e1124da47a']);
});

test('state in a later encoding than this Node.js has is refused by name', () => {
  const bytes = encodeState({ counts: new Float64Array(2) });
  bytes[1]++;
  expect(() => decodeState(bytes)).toThrow(/saved by a newer Node\.js/);
});

test('fitCircular without examples starts certified, and learns to undo the echo of a loop', async () => {
  const edges = [0, 1, 2, 3].flatMap((i) => [0, 1, 2, 3].slice(i + 1).map((j) => [i, j, 0.6]));
  const fields = [0.3, 0, 0, 0];
  const graph = ising({ fields, edges });
  const start = await fitCircular(graph, { inputs: 0 });
  expect([start.certified, start.radius < 1]).toEqual([true, true]);
  // By symmetry, only its own field moves the first spin.
  const error = (fit) => Math.abs(inferCircular(fit, graph).marginals[0][1] - 1 / (1 + Math.exp(-0.6)));
  const plain = { ...start, alpha: start.alpha.map(() => 1), kappa: start.kappa.map(() => 1) };
  expect(error(await fitCircular(graph, { inputs: 500 }))).toBeLessThan(error(plain) / 2);
  await expect(fitCircular(graph, { steps: 3 })).rejects.toThrow('options');
});
