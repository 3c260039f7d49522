// A given label is the true class with the chance 1 − noise, and otherwise any other. Noise puts a floor under
// every class and a temperature does not, so held-out predictions tell the two apart without one clean label.
import { patternSearch } from '../../search.js';
import { type Labels, labelledNodes } from '../graph.js';

/** More labels than this would add cost and no precision. */
const MAX_SAMPLE = 5000;

/** Normal, as [mean, deviation], on log sharpness, levelling, the weight of class shares and logit noise. */
export type Priors = readonly (readonly [mean: number, deviation: number])[];

/** Turns a model's logits into the chances of the true class. */
export interface Calibration {
  /** One over the temperature. */
  readonly sharpness: number;
  /** From 0 to 1: how far the size of a node's logits is ignored. In label propagation it mostly tells distance. */
  readonly levelling: number;
  /** By class, added to its logit. */
  readonly offsets: readonly number[];
  /** The estimated share of untrusted labels that are wrong. */
  readonly noise: number;
}

/** Writes the node's chances, before its own label is considered, to `out`. */
export function calibrated(
  calibration: Calibration,
  logits: Float32Array,
  node: number,
  out: Float64Array,
): void {
  const { sharpness, levelling, offsets } = calibration;
  const classes = out.length;
  let [mean, squares, top, sum] = [0, 0, -Infinity, 0];
  for (let c = 0; c < classes; c++) mean += (out[c] = logits[node * classes + c]) / classes;
  for (let c = 0; c < classes; c++) squares += (out[c] -= mean) ** 2;
  const scale = squares > 1e-60 ? sharpness * (squares / classes / 4) ** (-levelling / 2) : 0;
  // A class that is newer than the model gets no chance.
  for (let c = 0; c < classes; c++)
    top = Math.max(top, (out[c] = scale * out[c] + (offsets[c] ?? -Infinity)));
  for (let c = 0; c < classes; c++) sum += out[c] = Math.exp(out[c] - top);
  for (let c = 0; c < classes; c++) out[c] /= sum;
}

/** The labelled nodes that are in a fold, or an even sample of them. */
export function sampleOf({ given }: Labels, lots: Float64Array): Int32Array {
  const nodes = labelledNodes(given).filter((node) => lots[node] >= 0);
  // The lot's leading digits decide the fold, so later ones decide this.
  return nodes.filter((node) => (lots[node] * 1024) % 1 < MAX_SAMPLE / nodes.length);
}

/** The log of the chance of these nodes' given labels. */
export function logLikelihood(
  calibration: Calibration,
  logits: Float32Array,
  { classes, given, trusted }: Labels,
  nodes: Int32Array,
): number {
  const chances = new Float64Array(classes);
  let sum = 0;
  for (const node of nodes) {
    calibrated(calibration, logits, node, chances);
    const [right, noise] = [chances[given[node]], trusted[node] ? 0 : calibration.noise];
    sum += Math.log(1e-6 + (1 - noise) * right + (noise * (1 - right)) / (classes - 1));
  }
  return sum;
}

/** The likeliest calibration, given held-out logits. */
export function calibrate(
  logits: Float32Array,
  labels: Labels,
  nodes: Int32Array,
  priors: Priors,
): Calibration {
  const counts = new Array<number>(labels.classes).fill(1);
  for (const node of nodes) counts[labels.given[node]]++;
  const at = ([sharpness, levelling, shares, noise]: number[]): Calibration => ({
    sharpness: Math.exp(sharpness),
    levelling: Math.min(1, Math.max(0, levelling)),
    offsets: counts.map((count) => Math.max(0, shares) * Math.log(count)),
    // Beyond this bound a label would speak against its own class.
    noise: (1 - 1 / labels.classes) / (1 + Math.exp(-noise)),
  });
  const cost = (point: number[]): number =>
    priors.reduce((sum, [mean, deviation], k) => sum + ((point[k] - mean) / deviation) ** 2 / 2, 0) -
    logLikelihood(at(point), logits, labels, nodes);
  const start = priors.map(([mean]) => mean);
  return at(patternSearch(cost, start, 0.4, 0.025));
}
