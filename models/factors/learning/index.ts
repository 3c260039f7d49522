// The ways in. Each loads TensorFlow.js when it is first called, so that plain inference never does.
import type * as Network from './bpnn.js';
import type * as Circular from './circular.js';
import type * as Risk from './risk.js';

export type { Bpnn, BpnnOptions, SolvedGraph } from './bpnn.js';
export type { CircularOptions, SolvedExample } from './circular.js';
export { type CircularFit, inferCircular } from './fitted-circular.js';
export type { LabelledExample } from './losses.js';
export type { RiskFit, RiskOptions } from './risk.js';

/** Fits circular BP's weights to a binary pairwise graph, from findings with their true marginals. */
export const fitCircular: typeof Circular.fitCircular = async (...given) =>
  (await import('./circular.js')).fitCircular(...given);

/** A graph with new tables, on which a few sweeps of `bp` predict the examples' labels with the least loss. */
export const minimiseRisk: typeof Risk.minimiseRisk = async (...given) =>
  (await import('./risk.js')).minimiseRisk(...given);

/** Trains a belief propagation neural network on graphs whose ln Z is known. */
export const fitBpnn: typeof Network.fitBpnn = async (...given) =>
  (await import('./bpnn.js')).fitBpnn(...given);

/** ln Z of a graph with its findings, by what `fitBpnn` gave. */
export const estimateLogZ: typeof Network.estimateLogZ = async (...given) =>
  (await import('./bpnn.js')).estimateLogZ(...given);
