// Scores a classifier against the true classes, which it never saw.
import { assess, fitClassifier } from '../../models/graphs/classifier.js';
import { labelledNodes } from '../../models/graphs/graph.js';
import type { MethodName } from '../../models/graphs/names.js';
import { type Dataset, noisyProblem } from './graphs.js';

const BINS = 10;

export type Scores = Record<'accuracy' | 'calibrationError' | 'noise' | 'precision' | 'recall', number>;

/** Means over draws of the noise. Accuracy and calibration are those of the test split. */
export async function classScores(
  data: Dataset,
  method: MethodName,
  shown: readonly string[],
  noise: number,
): Promise<Scores> {
  const { truth, split } = data;
  const tested = [...truth.keys()].filter((node) => split[node] === 'test');
  const draws = noise ? 5 : 1;
  const means: Scores = { accuracy: 0, calibrationError: 0, noise: 0, precision: 0, recall: 0 };
  for (let seed = 1; seed <= draws; seed++) {
    const problem = noisyProblem(data, shown, noise, seed);
    const classifier = await fitClassifier(problem, { method, seed });
    const { label, confidence, suspect } = assess(classifier, problem);
    const { given } = problem.labels;
    const wrong = labelledNodes(given).filter((node) => given[node] !== truth[node]);
    const found = wrong.filter((node) => suspect[node]).length;
    // The expected calibration error: the gap between confidence and accuracy, within bins of confidence.
    const gaps = new Float64Array(BINS + 1);
    for (const node of tested)
      gaps[Math.floor(confidence[node] * BINS)] += confidence[node] - Number(label[node] === truth[node]);
    means.accuracy += tested.filter((node) => label[node] === truth[node]).length / tested.length / draws;
    means.calibrationError += gaps.reduce((sum, gap) => sum + Math.abs(gap), 0) / tested.length / draws;
    means.noise += classifier.noise / draws;
    means.precision += found / (suspect.filter(Boolean).length || 1) / draws;
    means.recall += found / (wrong.length || 1) / draws;
  }
  return means;
}
