import { train, predict } from '../../models/graphs/trainer.js';
import { gcn } from '../../models/graphs/methods/gcn.js';
import { classScores } from '../../test/data/class-scores.js';
import { accuracyOn, type Dataset, noisyProblem, readDataset } from '../../test/data/graphs.js';
import type { Row, Suite } from '../report.js';

const CASES = [
  ...['cora', 'citeseer'].flatMap((name) => [
    { name, shown: ['train'], noise: 0.4 },
    { name, shown: ['train', 'val'], noise: 0.4 },
    { name, shown: ['train'], noise: 0 },
  ]),
  ...['cornell', 'wisconsin', 'actor', 'pubmed-structure-only'].map((name) => ({
    name,
    shown: ['train'],
    noise: 0,
  })),
];

/** On the draws of `classScores`, without its folds, which the accuracy does not need. */
async function gcnAccuracy(data: Dataset, shown: string[], noise: number): Promise<number> {
  const draws = noise ? 5 : 1;
  let sum = 0;
  for (let seed = 1; seed <= draws; seed++) {
    const problem = noisyProblem(data, shown, noise, seed);
    sum += accuracyOn(data, 'test', predict(gcn, await train(gcn, problem, { seed }), problem));
  }
  return sum / draws;
}

export const classes: Suite = async () => {
  const about =
    'Test accuracy of gcn and diffusion at their defaults, on the labels that test:data gives auto.';
  if (!process.env.TALLYFLOW_DATA) return { about, rows: [{ Skipped: 'TALLYFLOW_DATA is not set' }] };
  const rows: Row[] = [];
  for (const { name, shown, noise } of CASES) {
    const data = readDataset(name);
    rows.push({
      Data: name,
      Labels: `${shown.join(' and ')}, ${100 * noise}% wrong`,
      gcn: (await gcnAccuracy(data, shown, noise)).toFixed(3),
      diffusion: (await classScores(data, 'diffusion', shown, noise)).accuracy.toFixed(3),
    });
  }
  return { about, rows };
};
