import { createRandom } from '../../../random.js';
import type { Problem } from '../../graph.js';
import type { Model, Options, Weight } from '../../method.js';
import { channelsOf, encodingOf } from './design.js';
import { diffusionOptions } from './options.js';
import { regress } from './regress.js';
import { designOf, rowLengths } from './ridge.js';

/** The most numbers in one working matrix, unless a single model needs more. */
const MAX_CELLS = 2 ** 23;

export interface Trained {
  readonly model: Model;
  /** A row a node, and a column a class. */
  readonly logits: Float32Array;
}

/** A model for each set of labels. It is what fitting that set alone would give. */
export function fitDiffusions(problem: Problem, sets: readonly Int32Array[], given?: Options): Trained[] {
  const options = diffusionOptions(given);
  const { graph } = problem;
  const [{ classes }, { columns }] = [problem.labels, graph.features];
  const encoding = encodingOf(graph, options);
  const channels = channelsOf(graph, options, encoding);
  const design = designOf(channels, graph.size, columns, createRandom(0));
  // Spreading shortens the rows of well-connected nodes, whose labels would then count for least.
  const uneven = encoding.unit && !graph.bare && channels.length === 1 && channels[0].name === 'spread';
  const lengths = uneven ? rowLengths(design, graph.size, columns, createRandom(1)) : undefined;
  const shared: Model['weights'] = {
    rarity: { shape: [columns, 1], values: encoding.rarity },
    mean: { shape: [columns, 1], values: encoding.mean },
    unit: { shape: [1, 1], values: Float32Array.of(Number(encoding.unit)) },
  };
  return inBatches(problem, sets, (batch) => {
    const { weights, scores } = regress(design, problem, batch, options, lengths);
    return batch.map((_, s) => {
      const own = columnsOf(weights, batch.length, s, classes);
      const learned = channels.map(({ name }, c): [string, Weight] => {
        const values = own.slice(c * columns * classes, (c + 1) * columns * classes);
        for (let k = 0; k < values.length; k++) values[k] *= design.scales[c];
        return [name, { shape: [columns, classes], values }];
      });
      const model = { method: 'diffusion', options, weights: { ...shared, ...Object.fromEntries(learned) } };
      return { model, logits: columnsOf(scores, batch.length, s, classes) };
    });
  });
}

/** For models of one fit. Features and classes that are new since then have no weight. */
export function diffusionLogits(models: readonly Model[], problem: Problem): Float32Array[] {
  const { graph } = problem;
  const [{ classes }, { columns }] = [problem.labels, graph.features];
  const [{ options, weights }] = models;
  const [rarity, mean] = [weights.rarity, weights.mean].map((weight) => sideBySide([weight], columns, 1));
  const channels = channelsOf(graph, diffusionOptions(options), {
    rarity,
    mean,
    unit: weights.unit.values[0] > 0,
  });
  return inBatches(problem, models, (batch) => {
    const scores = new Float32Array(graph.size * batch.length * classes);
    for (const channel of channels) {
      const blocks = batch.map((model) => model.weights[channel.name]);
      const part = channel.forward(sideBySide(blocks, columns, classes), batch.length * classes);
      for (let k = 0; k < part.length; k++) scores[k] += part[k];
    }
    return batch.map((_, s) => columnsOf(scores, batch.length, s, classes));
  });
}

function inBatches<In, Out>(
  { graph, labels }: Problem,
  all: readonly In[],
  run: (batch: In[]) => Out[],
): Out[] {
  const cells = Math.max(1, graph.size, graph.features.columns) * labels.classes;
  const length = Math.max(1, Math.floor(MAX_CELLS / cells));
  const starts = [...all.keys()].filter((k) => k % length === 0);
  return starts.flatMap((start) => run(all.slice(start, start + length)));
}

function columnsOf(matrix: Float32Array, blocks: number, block: number, width: number): Float32Array {
  const out = new Float32Array(matrix.length / blocks);
  for (let k = 0, from = block * width; k < out.length; from += blocks * width)
    for (let j = 0; j < width; j++) out[k++] = matrix[from + j];
  return out;
}

/** Each block is cut, or padded with zeros, to `rows` by `width`. */
function sideBySide(blocks: readonly (Weight | undefined)[], rows: number, width: number): Float32Array {
  const out = new Float32Array(rows * blocks.length * width);
  blocks.forEach((block, b) => {
    if (!block) return;
    const [had, wide] = block.shape;
    for (let i = 0; i < Math.min(rows, had); i++)
      for (let j = 0; j < Math.min(width, wide); j++)
        out[(i * blocks.length + b) * width + j] = block.values[i * wide + j];
  });
  return out;
}
