import { binaryNetwork, trainingGraph, type Example } from '../../models/factors/stochastic/network.js';
import { decode, shareSatisfied } from '../../models/factors/stochastic/sampling.js';
import { stochasticBp } from '../../models/factors/stochastic/sbp.js';
import { surveyPropagation } from '../../models/factors/stochastic/surveys.js';
import { createRandom, type Random } from '../../models/random.js';
import { duration, type Row, type Suite } from '../report.js';

const CASES = [
  { data: 'glass', inputs: 10, count: 10, sets: 20 },
  { data: 'glass', inputs: 10, count: 30, sets: 10 },
  { data: 'stained glass', inputs: 10, count: 30, sets: 10 },
  { data: 'stained glass', inputs: 31, count: 30, sets: 5 },
] as const;
const EPOCHS = 20;

/** Glass has random labels. Stained glass takes them from a random network with a hidden layer of three. */
function examplesOf({ data, inputs, count }: (typeof CASES)[number], random: Random): Example[] {
  const coin = (): number => Number(random.uniform() < 0.5);
  const teacher = binaryNetwork(inputs, [3]);
  const weights = Array.from({ length: teacher.weights }, coin);
  return Array.from({ length: count }, () => {
    const values = Array.from({ length: inputs }, () => 2 * coin() - 1);
    return { inputs: values, label: data === 'glass' ? 2 * coin() - 1 : teacher.predict(weights, values) };
  });
}

/**
 * BinaryNet: real weights in [−1, 1] act through their signs, and the gradient of a hinge loss passes straight
 * through. The rate is the paper's 0.1. Returns the signs after each epoch.
 */
function descend(examples: readonly Example[], random: Random): Int32Array[] {
  const real = examples[0].inputs.map(() => random.uniform(-0.1, 0.1));
  return Array.from({ length: EPOCHS }, () => {
    for (const { inputs, label } of examples) {
      if (label * inputs.reduce((sum, input, k) => sum + (real[k] > 0 ? input : -input), 0) >= 1) continue;
      inputs.forEach((input, k) => (real[k] = Math.max(-1, Math.min(1, real[k] + 0.1 * label * input))));
    }
    return Int32Array.from(real, (weight) => Number(weight > 0));
  });
}

function measure(problem: (typeof CASES)[number]): Row {
  const { data, inputs, count, sets } = problem;
  const totals = new Map<string, { accuracy: number; seconds: number }>();
  const none = new Map<number, number[]>();
  for (let seed = 1; seed <= sets; seed++) {
    const random = createRandom(seed, inputs + count);
    const examples = examplesOf(problem, random);
    const graph = trainingGraph(binaryNetwork(inputs), examples);
    const add = (name: string, accuracy: number, seconds: number): void => {
      const total = totals.get(name) ?? { accuracy: 0, seconds: 0 };
      totals.set(name, {
        accuracy: total.accuracy + accuracy / sets,
        seconds: total.seconds + seconds / sets,
      });
    };
    const score = (name: string, candidates: () => Int32Array[]): [accuracy: number, seconds: number] => {
      const before = process.cpuUsage();
      const accuracy = Math.max(...candidates().map((states) => shareSatisfied(graph, none, states)));
      const seconds = process.cpuUsage(before).user / 1e6;
      add(name, accuracy, seconds);
      return [accuracy, seconds];
    };
    if (inputs <= 10) {
      score('exhaustive', () =>
        Array.from({ length: 2 ** inputs }, (_, bits) =>
          new Int32Array(inputs).map((_, k) => (bits >> k) & 1),
        ),
      );
    }
    const epochs = descend(examples, createRandom(seed));
    add('gradient, last', shareSatisfied(graph, none, epochs[EPOCHS - 1]), 0);
    score('gradient, best', () => descend(examples, createRandom(seed)));
    const first = score('sbp', () => [decode(stochasticBp(graph, none, { seed }).marginals)]);
    const second = score('s4p', () => [decode(surveyPropagation(graph, none, 's4p', { seed }).marginals)]);
    // The chain's two stages are the runs above, so they are not run again.
    add('snmp', Math.max(first[0], second[0]), first[1] + (first[0] < 1 ? second[1] : 0));
  }
  const cells = [...totals].map(([name, { accuracy, seconds }]): [string, string] => [
    name,
    accuracy.toFixed(3) + (name === 'gradient, last' ? '' : ` (${duration(seconds)})`),
  ]);
  return { data, weights: inputs, examples: count, sets, exhaustive: '', ...Object.fromEntries(cells) };
}

export const binaryNetworks: Suite = () =>
  Promise.resolve({
    about: `Mean training accuracy (and CPU time) of one layer of binary weights, after ${EPOCHS} sweeps or epochs.`,
    rows: CASES.map(measure),
  });
