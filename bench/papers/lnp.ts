// LNP's Tables 1 and 2: random 40/40/20 splits, noisy training labels, and about 25 trusted ones from validation.
import { type Problem, UNLABELLED } from '../../models/graphs/graph.js';
import type { Method, Model } from '../../models/graphs/method.js';
import { gcn } from '../../models/graphs/methods/gcn.js';
import { lnpV1, lnpV2 } from '../../models/graphs/methods/lnp/index.js';
import { labelSets } from '../../models/graphs/methods/lnp/labels.js';
import { predict, train } from '../../models/graphs/trainer.js';
import { createRandom } from '../../models/random.js';
import { accuracyOn, type Dataset, noisyProblem, readDataset } from '../../test/data/graphs.js';
import type { Row } from '../report.js';
import { overRuns } from './runs.js';

const RUNS = 3;
const TRUSTED = 25;

type Noise = 'uniform' | 'flip';

/** Published: GCN, v1 and v2. */
const CASES = [
  { name: 'Cora', noise: 'uniform', rate: 0.4, published: [0.8248, 0.8463, 0.8483] },
  { name: 'Cora', noise: 'flip', rate: 0.8, published: [0.4133, 0.6481, 0.6731] },
  { name: 'Citeseer', noise: 'uniform', rate: 0.4, published: [0.7342, 0.7601, 0.7613] },
  { name: 'Citeseer', noise: 'flip', rate: 0.8, published: [0.3054, 0.6458, 0.6667] },
] as const;

interface Trial {
  readonly data: Dataset;
  readonly problem: Problem;
  /** Clean, as in the paper, and without the trusted nodes. */
  readonly validation: Int32Array;
}

/** Under flip noise, all the wrong labels of a class name one other class. */
export function trialOf(whole: Dataset, noise: Noise, rate: number, seed: number): Trial {
  const { graph, classes, truth } = whole;
  const random = createRandom(seed, 40);
  const keys = Array.from(truth, () => random.uniform());
  const split = keys.map(() => 'test');
  const wanted = new Int32Array(classes).fill(Math.round(TRUSTED / classes));
  [...keys.keys()]
    .sort((a, b) => keys[a] - keys[b])
    .slice(0, Math.round(0.8 * graph.size))
    .forEach((node, k) => {
      split[node] = k < 0.4 * graph.size ? 'train' : wanted[truth[node]]-- > 0 ? 'trusted' : 'val';
    });
  const data = { ...whole, split };
  const similar = wanted.map(
    (_, label) => (label + 1 + Math.floor(random.uniform(0, classes - 1))) % classes,
  );
  const given = noisyProblem(data, ['train'], rate, seed).labels.given.map((label, node) => {
    if (split[node] === 'trusted') return truth[node];
    return noise === 'flip' && label !== UNLABELLED && label !== truth[node] ? similar[truth[node]] : label;
  });
  const trusted = Uint8Array.from(split, (part) => Number(part === 'trusted'));
  const validation = noisyProblem(data, ['val']).labels.given;
  return { data, problem: { graph, labels: { classes, given, trusted } }, validation };
}

/** The GCN on noisy labels and then on trusted ones, as the paper has it; the GCN on trusted ones alone; v1; v2. */
async function accuracies(
  { data, problem }: Trial,
  seed: number,
  validation?: Int32Array,
): Promise<number[]> {
  const sets = labelSets(problem.labels);
  const only = (given: Int32Array): Problem => ({ ...problem, labels: { ...problem.labels, given } });
  const score = async (method: Method, shown: Problem, from?: Model): Promise<number> =>
    accuracyOn(data, 'test', predict(method, await train(method, shown, { seed, validation, from }), shown));
  return [
    await score(gcn, only(sets.trusted), await train(gcn, only(sets.noisy), { seed, validation })),
    await score(gcn, only(sets.trusted)),
    await score(lnpV1, problem),
    await score(lnpV2, problem),
  ];
}

export default async function lnpRows(graphs = ['Cora', 'Citeseer']): Promise<Row[]> {
  const rows: Row[] = [];
  for (const { name, noise, rate, published } of CASES.filter(({ name }) => graphs.includes(name))) {
    const whole = readDataset(name.toLowerCase());
    // The clean validation labels outnumber the trusted ones forty to one, so one case is also run without them.
    for (const validated of name === 'Cora' && noise === 'flip' ? [true, false] : [true]) {
      const [baseline, ...ours] = await overRuns(RUNS, (seed) => {
        const trial = trialOf(whole, noise, rate, seed);
        return accuracies(trial, seed, validated ? trial.validation : undefined);
      });
      ['gcn, trusted only', lnpV1.name, lnpV2.name].forEach((method, k) =>
        rows.push({
          Method: method,
          Data: name,
          Protocol: `40/40/20, ${noise} ${rate}${validated ? '' : ', no validation'}`,
          Ours: ours[k],
          'Our GCN': baseline,
          Published: validated && k > 0 ? published[k].toFixed(3) : 'none',
          'Published GCN': validated ? published[0].toFixed(3) : 'none',
          Runs: RUNS,
        }),
      );
    }
  }
  return rows;
}
