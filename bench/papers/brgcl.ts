// BRGCL's Table 2: the standard split. The paper does not say if validation labels are noisy; here they are.
import { tf } from '../../compute/tensors.js';
import type { Method, Model } from '../../models/graphs/method.js';
import { brgcl } from '../../models/graphs/methods/brgcl/index.js';
import { gcn } from '../../models/graphs/methods/gcn.js';
import { predict, train } from '../../models/graphs/trainer.js';
import { accuracyOn, noisyProblem, readDataset } from '../../test/data/graphs.js';
import type { Row } from '../report.js';
import { overRuns } from './runs.js';

const RUNS = 2;
const NOISES = [0, 0.4];
/** The paper's ξ and γ₀, and for each noise its figures for BRGCL and for the GCN. */
const CASES = [
  { name: 'Cora', margin: 0.2, annealingShare: 0.3, published: [0.854, 0.817, 0.704, 0.636] },
  { name: 'Citeseer', margin: 0.15, annealingShare: 0.5, published: [0.748, 0.703, 0.574, 0.501] },
];

/** A new head on a trained encoder. The encoder sees no label, so one serves every level of noise. */
export function withEncoder({ weights }: Model): typeof brgcl {
  return {
    ...brgcl,
    build(problem, options, shop) {
      const network = brgcl.build(problem, { ...options, epochs: 0 }, shop);
      for (const name of ['first', 'second']) {
        const { shape, values } = weights[name];
        tf.tidy(() => shop.weight(name, ...shape).assign(tf.tensor2d(values, [...shape])));
      }
      return network;
    },
  };
}

export default async function brgclRows(graphs = ['Cora', 'Citeseer']): Promise<Row[]> {
  const rows: Row[] = [];
  for (const { name, published, ...options } of CASES.filter(({ name }) => graphs.includes(name))) {
    const data = readDataset(name.toLowerCase());
    const found = await overRuns(RUNS, async (seed) => {
      const encoder = await train(brgcl, noisyProblem(data, ['train']), {
        options: { ...options, headEpochs: 0 },
        seed,
      });
      const accuracies: number[] = [];
      for (const noise of NOISES) {
        const problem = noisyProblem(data, ['train'], noise, seed);
        const validation = noisyProblem(data, ['val'], noise, seed).labels.given;
        for (const method of [withEncoder(encoder), gcn] as Method[]) {
          const model = await train(method, problem, { seed, validation });
          accuracies.push(accuracyOn(data, 'test', predict(method, model, problem)));
        }
      }
      return accuracies;
    });
    NOISES.forEach((noise, k) =>
      rows.push({
        Method: brgcl.name,
        Data: name,
        Protocol: `standard split, ${noise ? `symmetric ${noise}` : 'clean'}`,
        Ours: found[2 * k],
        'Our GCN': found[2 * k + 1],
        Published: published[2 * k].toFixed(3),
        'Published GCN': published[2 * k + 1].toFixed(3),
        Runs: RUNS,
      }),
    );
  }
  return rows;
}
