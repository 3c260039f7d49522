// A baseline that ignores the edges, and shares no model with the product.
import { multiplySparse } from '../../compute/sparse-product.js';
import { mapEntries, type Sparse, transposed } from '../../compute/sparse.js';
import { accuracyOn, type Dataset } from './graphs.js';

const PENALTIES = [0.01, 0.1, 0.3, 1, 3, 10, 100];
const STEPS = 200;

/** Logistic regression on the training labels. Clean validation labels choose its penalty and its scaling. */
export function featuresOnlyAccuracy(data: Dataset): number {
  const { features } = data.graph;
  const lengths = Array.from({ length: features.rows }, (_, row) =>
    Math.hypot(...features.values.subarray(features.starts[row], features.starts[row + 1])),
  );
  const fits = [features, mapEntries(features, (value, row) => value / lengths[row])].flatMap((inputs) =>
    PENALTIES.map((penalty) => logistic(data, inputs, penalty)),
  );
  const scores = fits.map((logits) => accuracyOn(data, 'val', logits));
  return accuracyOn(data, 'test', fits[scores.indexOf(Math.max(...scores))]);
}

/** By Adam with a falling rate. The last row of weights is the intercept, which has no penalty. */
function logistic({ classes, truth, split }: Dataset, inputs: Sparse, penalty: number): Float32Array {
  const [byColumn, intercept] = [transposed(inputs), inputs.columns * classes];
  const [weights, first, second] = [0, 1, 2].map(() => new Float32Array(intercept + classes));
  const trained = [...truth.keys()].filter((node) => split[node] === 'train');
  for (let step = 1; ; step++) {
    const logits = multiplySparse(inputs, weights, classes);
    for (let k = 0; k < logits.length; k++) logits[k] += weights[intercept + (k % classes)];
    if (step > STEPS) return logits;
    const [errors, gradient] = [new Float32Array(logits.length), new Float32Array(weights.length)];
    for (const node of trained) {
      let sum = 0;
      for (let c = 0, k = node * classes; c < classes; c++, k++) sum += errors[k] = Math.exp(logits[k]);
      for (let c = 0, k = node * classes; c < classes; c++, k++)
        gradient[intercept + c] += errors[k] = errors[k] / sum - Number(c === truth[node]);
    }
    gradient.set(multiplySparse(byColumn, errors, classes));
    const rate = (0.1 * (1 - step / STEPS) * Math.sqrt(1 - 0.99 ** step)) / (1 - 0.9 ** step);
    for (let k = 0; k < weights.length; k++) {
      const slope = gradient[k] + (k < intercept ? penalty * weights[k] : 0);
      first[k] += 0.1 * (slope - first[k]);
      second[k] += 0.01 * (slope * slope - second[k]);
      weights[k] -= (rate * first[k]) / (Math.sqrt(second[k]) + 1e-8);
    }
  }
}
