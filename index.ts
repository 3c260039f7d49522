export type { FittedModel } from './models/collective/model-format.js';
export type { FilterOptions } from './models/collective/options.js';
export {
  sinkhornTree,
  type TreeEdge,
  type TreeProblem,
  type TreeSolution,
} from './models/trees/sinkhorn-tree.js';
export { type Certificate, certify, safeParameters } from './models/factors/circular/certificate.js';
export { type CircularParameters, createCircular } from './models/factors/circular/parameters.js';
export { fitUnsupervised, type UnsupervisedOptions } from './models/factors/circular/unsupervised.js';
export { type CompiledTree, compileTree, type RefusedTree } from './models/factors/exact/compile.js';
export { binaryNetwork, constraint, trainingGraph } from './models/factors/stochastic/network.js';
export { type ChainOptions, nonlocalPassing } from './models/factors/stochastic/snmp.js';
export {
  type Bpnn,
  type BpnnOptions,
  type CircularFit,
  type CircularOptions,
  estimateLogZ,
  fitBpnn,
  fitCircular,
  inferCircular,
  type LabelledExample,
  minimiseRisk,
  type RiskFit,
  type RiskOptions,
  type SolvedExample,
  type SolvedGraph,
} from './models/factors/learning/index.js';
export { type AlertOptions, alerts } from './operators/alerts.js';
export type { DeviceOptions } from './operators/devices/place.js';
export { collectiveFilter } from './operators/collective-filter.js';
export { diagnose, type DiagnoseOptions, type Observation } from './operators/diagnose.js';
export { type Fit, fitModel } from './operators/fit-model.js';
export { flowGraph, type FlowGraphOptions } from './operators/flow-graph.js';
export {
  nodeClassifier,
  type NodeClassifierInput,
  type NodeClassifierOptions,
} from './operators/node-classifier.js';
export { stepWindow, type StepWindowOptions } from './operators/step-window.js';
export { type Pipeline, pipeline, type Stream } from './pipelines/builder.js';
export { infer, type InferOptions, type InferResult } from './pipelines/infer/infer.js';
export type { CauseModel } from './records/cause-model.js';
export type { CauseChange, Distrust, Witness } from './records/causes.js';
export type { Count, Step } from './records/counts.js';
export { InputError } from './records/errors.js';
export type { Estimate, Flow, Forecast, Occupancy, Surprise } from './records/estimates.js';
export type { Factor, FactorGraph, Variable } from './records/factors.js';
export type { ClassChange, GraphEvent, ModelVersion } from './records/graphs.js';
export type { AlertEvent, Rejection } from './records/streams.js';
export type {
  Link,
  Move,
  MoveFeatures,
  MoveProbability,
  SensorCoverage,
  Wind,
  Zone,
} from './records/zones.js';
