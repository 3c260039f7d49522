import { expect, test } from 'vitest';
import { decodeState, encodeState } from '../../connectors/store/codec.js';
import { fitCircular, inferCircular, pipeline } from '../../index.js';
import { ising } from '../../models/factors/builders.js';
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
