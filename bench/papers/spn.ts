// SPN's Tables 2 and 12 on Cora*: training sees 140 fully labelled ego graphs, and the test 1,000 others.
import type { Method, Model, Options } from '../../models/graphs/method.js';
import { gcn } from '../../models/graphs/methods/gcn.js';
import { spn } from '../../models/graphs/methods/spn/index.js';
import { predict, train } from '../../models/graphs/trainer.js';
import { accuracyOn, noisyProblem, readDataset } from '../../test/data/graphs.js';
import type { Row } from '../report.js';
import { egoGraphs, wholeGraphAccuracy } from './ego-graphs.js';
import { overRuns } from './runs.js';

const RUNS = 3;
/** Table 9's rate for a GCN. Its γ of 0.2 multiplies in the authors' code; Eq. 5 validates best if it divides. */
const AS_CODED = { nodeRate: 0.005, divisor: 'edges', temperature: 5 };
const AS_PRINTED = { nodeRate: 0.005, divisor: 'nodes', temperature: 0.2 };
const UNCOUPLED = { shape: [1, 1], values: Float32Array.of(0) } as const;

/** The paper has no SPN on a GCN for this data, so the figures are those of SPN on a GAT. */
const MEASURES = [
  { protocol: 'ego graphs, nodes', published: '0.831 (GAT)', baseline: '0.799' },
  { protocol: 'ego graphs, whole graphs', published: '0.588 (GAT)', baseline: '0.573' },
];

export default async function spnRows(): Promise<Row[]> {
  const cora = readDataset('cora');
  const [seen, unseen] = [egoGraphs(cora, ['train', 'val']), egoGraphs(cora, ['test'])];
  const validation = noisyProblem(seen, ['val']).labels.given;
  const score = (method: Method, model: Model): number[] => {
    const found = predict(method, model, noisyProblem(unseen, []));
    return [accuracyOn(unseen, 'test', found), wholeGraphAccuracy(unseen, 'test', found)];
  };
  const figures = await overRuns(RUNS, async (seed) => {
    const fit = (method: Method, options: Options): Promise<Model> =>
      train(method, noisyProblem(seen, ['train']), { options, seed, validation });
    const model = await fit(spn, AS_CODED);
    return [
      ...score(gcn, await fit(gcn, {})),
      ...score(spn, model),
      ...score(spn, await fit(spn, AS_PRINTED)),
      ...score(spn, { ...model, weights: { ...model.weights, coupled: UNCOUPLED } }),
    ];
  });
  return MEASURES.flatMap(({ protocol, published, baseline }, measure) =>
    ['spn', 'spn, Eq. 5 as printed', 'spn, node network alone'].map((name, variant) => ({
      Method: name,
      Data: 'Cora*',
      Protocol: protocol,
      Ours: figures[(variant + 1) * MEASURES.length + measure],
      'Our GCN': figures[measure],
      Published: variant < 2 ? published : '',
      'Published GCN': baseline,
      Runs: RUNS,
    })),
  );
}
