// DoG's Table 3: the standard split, clean labels, and the epoch that does best on validation.
import { dog } from '../../models/graphs/methods/dog/index.js';
import { gcn } from '../../models/graphs/methods/gcn.js';
import { lowRank } from '../../models/graphs/methods/low-rank.js';
import { readDataset } from '../../test/data/graphs.js';
import type { Row } from '../report.js';
import { testAccuracy } from './gbpn.js';
import { overRuns } from './runs.js';

const RUNS = 2;
/** Published: GCN, GCN with the penalty, and DoG. */
const CASES = [
  { name: 'Cora', published: [0.817, 0.826, 0.84] },
  { name: 'Citeseer', published: [0.705, 0.728, 0.736] },
];

export default async function dogRows(graphs = ['Cora', 'Citeseer']): Promise<Row[]> {
  const rows: Row[] = [];
  for (const { name, published } of CASES.filter(({ name }) => graphs.includes(name))) {
    const data = readDataset(name.toLowerCase());
    const [baseline, ...ours] = await overRuns(RUNS, async (seed) => [
      await testAccuracy(gcn, data, {}, seed),
      await testAccuracy(lowRank, data, {}, seed),
      await testAccuracy(dog, data, {}, seed),
    ]);
    [lowRank, dog].forEach((method, k) =>
      rows.push({
        Method: method.name,
        Data: name,
        Protocol: 'standard split, clean',
        Ours: ours[k],
        'Our GCN': baseline,
        Published: published[k + 1].toFixed(3),
        'Published GCN': published[0].toFixed(3),
        Runs: RUNS,
      }),
    );
  }
  return rows;
}
