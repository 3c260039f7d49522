// GBPN's Tables 3 and 4: random splits, clean labels, and the epoch that does best on validation.
import type { Method, Options } from '../../models/graphs/method.js';
import { gbpn, inductiveGbpn } from '../../models/graphs/methods/gbpn.js';
import { gcn } from '../../models/graphs/methods/gcn.js';
import { predict, train } from '../../models/graphs/trainer.js';
import { createRandom } from '../../models/random.js';
import { accuracyOn, type Dataset, noisyProblem, readDataset } from '../../test/data/graphs.js';
import type { Row } from '../report.js';
import { isingGrid } from './ising.js';
import { overRuns } from './runs.js';

const RUNS = 3;
/** The paper's dropout for its synthetic graphs. Coordinates would lose their size in unit rows. */
export const ON_GRIDS = { dropout: 0.1, unitRows: false };

/** 30% for training, 20% for validation and 50% for the test. */
export function randomSplit(data: Omit<Dataset, 'split'>, seed: number): Dataset {
  const random = createRandom(seed, 30);
  const keys = Array.from(data.truth, () => random.uniform());
  const [trainEnd, valEnd] = [0.3, 0.5].map(
    (share) => keys.toSorted((a, b) => a - b)[Math.round(share * keys.length)],
  );
  return { ...data, split: keys.map((key) => (key < trainEnd ? 'train' : key < valEnd ? 'val' : 'test')) };
}

export async function testAccuracy(
  method: Method,
  data: Dataset,
  options: Options,
  seed: number,
): Promise<number> {
  const problem = noisyProblem(data, ['train']);
  const validation = noisyProblem(data, ['val']).labels.given;
  const model = await train(method, problem, { options, seed, validation });
  return accuracyOn(data, 'test', predict(method, model, problem));
}

export default async function gbpnRows(): Promise<Row[]> {
  // Published: GCN, GBPN and GBPN-I.
  const cases = [
    {
      name: 'Ising+',
      draw: (seed: number) => isingGrid(1, seed),
      options: ON_GRIDS,
      published: [67.1, 75, 68.5],
    },
    {
      name: 'Ising−',
      draw: (seed: number) => isingGrid(-1, seed),
      options: ON_GRIDS,
      published: [48.7, 72.7, 48.3],
    },
    { name: 'Cora', draw: () => readDataset('cora'), options: {}, published: [87.1, 86.4, 85.6] },
    { name: 'Citeseer', draw: () => readDataset('citeseer'), options: {}, published: [73.5, 74.8, 74.7] },
  ];
  const rows: Row[] = [];
  for (const { name, draw, options, published } of cases) {
    const [baseline, ...ours] = await overRuns(RUNS, async (seed) => {
      const data = randomSplit(draw(seed), seed);
      return [
        await testAccuracy(gcn, data, {}, seed),
        await testAccuracy(gbpn, data, options, seed),
        await testAccuracy(inductiveGbpn, data, options, seed),
      ];
    });
    [gbpn, inductiveGbpn].forEach((method, k) =>
      rows.push({
        Method: method.name,
        Data: name,
        Protocol: 'random 30/20/50',
        Ours: ours[k],
        'Our GCN': baseline,
        Published: (published[k + 1] / 100).toFixed(3),
        'Published GCN': (published[0] / 100).toFixed(3),
        Runs: RUNS,
      }),
    );
  }
  return rows;
}
