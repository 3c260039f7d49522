// The ways in. Those that need TensorFlow.js load it when first called, so that plain inference never does.
import { InputError } from '../../../records/errors.js';
import type { FactorGraph } from '../../../records/factors.js';
import type * as Network from './bpnn.js';
import type { CircularOptions, SolvedExample } from './circular.js';
import { type CircularFit, fitFromCouplings, type UnsupervisedCircularOptions } from './fitted-circular.js';
import type * as Risk from './risk.js';

export type { BpnnFit, BpnnOptions, SolvedGraph } from './bpnn.js';
export type { CircularOptions, SolvedExample } from './circular.js';
export { type CircularFit, inferCircular, type UnsupervisedCircularOptions } from './fitted-circular.js';
export type { LabelledExample } from './labelled.js';
export type { RiskFit, RiskOptions } from './risk.js';

/**
 * Fits circular BP's weights to a binary pairwise graph, for `inferCircular`: from findings with their true
 * marginals, or without examples, from the couplings alone.
 */
export function fitCircular(graph: FactorGraph, options?: UnsupervisedCircularOptions): Promise<CircularFit>;
export function fitCircular(
  graph: FactorGraph,
  examples: readonly SolvedExample[],
  options?: CircularOptions,
): Promise<CircularFit>;
export async function fitCircular(
  graph: FactorGraph,
  given?: readonly SolvedExample[] | UnsupervisedCircularOptions,
  options?: CircularOptions,
): Promise<CircularFit> {
  if (Array.isArray(given)) return (await import('./circular.js')).fitCircular(graph, given, options);
  if (options) throw new InputError('without examples, the options come second', { source: 'options' });
  return fitFromCouplings(graph, given as UnsupervisedCircularOptions | undefined);
}

/** A graph with new tables, on which a few sweeps of `bp` predict the examples' labels with the least loss. */
export const minimiseRisk: typeof Risk.minimiseRisk = async (...given) =>
  (await import('./risk.js')).minimiseRisk(...given);

/** Trains a belief propagation neural network on graphs whose ln Z is known. */
export const fitBpnn: typeof Network.fitBpnn = async (...given) =>
  (await import('./bpnn.js')).fitBpnn(...given);

/** ln Z of a graph with its findings, by what `fitBpnn` gave. */
export const estimateLogZ: typeof Network.estimateLogZ = async (...given) =>
  (await import('./bpnn.js')).estimateLogZ(...given);
