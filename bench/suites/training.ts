import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { serialize } from 'node:v8';
import { assess, fitClassifier } from '../../models/graphs/classifier.js';
import { smoothing, unitRows } from '../../models/graphs/graph.js';
import { gcn } from '../../models/graphs/methods/gcn.js';
import { predict, train } from '../../models/graphs/trainer.js';
import { accuracyOn, noisyProblem, readDataset } from '../../test/data/graphs.js';
import { plantedPartition } from '../../test/small-graphs.js';
import type { EpochCost } from '../epochs.js';
import { type Peer, withPeer } from '../python.js';
import { atMost, duration, type Row, type Suite, times } from '../report.js';
import { cpuSeconds } from '../timing.js';

const SEEDS = [1, 2, 3];
/** Edges, and the epochs to run on them. */
const SIZES = [
  [10_000, 40],
  [100_000, 16],
  [1_000_000, 8],
];

interface Run {
  readonly seconds: number;
  readonly probabilities: ArrayLike<number>;
}

async function timed(work: () => Promise<Float32Array>): Promise<Run> {
  const start = cpuSeconds();
  const probabilities = await work();
  return { seconds: cpuSeconds() - start, probabilities };
}

async function againstPeer(peer: Peer): Promise<Row[]> {
  const cora = readDataset('cora');
  const problem = noisyProblem(cora, ['train']);
  const { graph, labels } = problem;
  const { given, classes } = labels;
  await peer.call('load', { spread: smoothing(graph), features: unitRows(graph.features), given, classes });
  const theirs = (form: string) => (seed: number) => peer.call<Run>('fit', { form, seed, ...gcn.defaults });
  const contenders = [
    { name: 'PyTorch GCN, usual', run: theirs('usual') },
    { name: 'PyTorch GCN, tuned', run: theirs('tuned') },
    {
      name: 'gcn',
      bar: 1.5,
      run: (seed: number) => timed(async () => predict(gcn, await train(gcn, problem, { seed }), problem)),
    },
    {
      name: 'auto',
      bar: 10,
      run: (seed: number) =>
        timed(async () => {
          const { label } = assess(await fitClassifier(problem, { method: 'auto', seed }), problem);
          const chosen = new Float32Array(graph.size * classes);
          label.forEach((found, node) => (chosen[node * classes + found] = 1));
          return chosen;
        }),
    },
  ];
  const runs = contenders.map((): Run[] => []);
  for (const seed of SEEDS) for (const [k, { run }] of contenders.entries()) runs[k].push(await run(seed));
  const best = runs.map((all) => Math.min(...all.map(({ seconds }) => seconds)));
  const fastestPeer = Math.min(best[0], best[1]);
  return contenders.map(({ name, bar }, k) => {
    const right = runs[k].map(({ probabilities }) =>
      accuracyOn(cora, 'test', Float32Array.from(probabilities)),
    );
    return {
      'On Cora': name,
      'CPU time': duration(best[k]),
      'Over the faster peer': bar ? atMost(bar, best[k] / fastestPeer) : times(best[k] / fastestPeer),
      'Test accuracy': (right.reduce((a, b) => a + b) / right.length).toFixed(3),
    };
  });
}

export const training: Suite = () =>
  withPeer(
    'gcn.py',
    async (peer) => ({
      about: `To train and predict, beside ${await peer.call<string>('version', {})} on one thread. The least time and the mean accuracy of ${SEEDS.length} seeds.`,
      rows: await againstPeer(peer),
    }),
    ['requirements-torch.txt'],
  );

function epochCost(edges: number, epochs: number): EpochCost {
  const problem = plantedPartition({
    size: edges / 5,
    degree: 10,
    classes: 7,
    features: 1400,
    words: 18,
    labelled: 0.05,
  });
  const script = fileURLToPath(new URL('../epochs.ts', import.meta.url));
  const input = serialize({ problem, epochs });
  return JSON.parse(execFileSync(process.execPath, ['--import', 'tsx', script], { input, encoding: 'utf8' }));
}

export const trainingGrowth: Suite = async () => {
  const costs = SIZES.map(([edges, epochs]) => ({ edges, ...epochCost(edges, epochs) }));
  const growth = (k: number, measure: keyof EpochCost): Row[string] =>
    k === 0 ? '' : atMost(15, costs[k][measure] / costs[k - 1][measure]);
  return {
    about:
      'An epoch of gcn on planted partitions with 5 edges and 18 features a node, each in a fresh process.',
    rows: costs.map(({ edges, seconds, bytes }, k) => ({
      Edges: edges.toLocaleString('en'),
      'CPU time': duration(seconds),
      'Time, over the last': growth(k, 'seconds'),
      'Added memory': `${Math.round(bytes / 1e6)} MB`,
      'Memory, over the last': growth(k, 'bytes'),
    })),
  };
};
