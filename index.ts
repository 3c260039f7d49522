export type { FittedModel } from './models/collective/model-format.js';
export type { FilterOptions } from './models/collective/options.js';
export {
  sinkhornTree,
  type TreeEdge,
  type TreeProblem,
  type TreeSolution,
} from './models/trees/sinkhorn-tree.js';
export {
  type BpnnFit,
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
  type UnsupervisedCircularOptions,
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
export { type Pipeline, pipeline, type PipelineSettings, type Stream } from './pipelines/builder.js';
export { infer, type InferOptions, type InferResult } from './pipelines/infer/infer.js';
export type { RunOptions, RunSummary } from './pipelines/run.js';
export type { CauseModel } from './records/cause-model.js';
export type { CauseChange, Distrust, Witness } from './records/causes.js';
export type { Count, Step } from './records/counts.js';
export { InputError, type Place } from './records/errors.js';
export type { Assumptions, Estimate, Flow, Forecast, Occupancy, Surprise } from './records/estimates.js';
export type { Factor, FactorGraph, Findings, Inference, Variable } from './records/factors.js';
export type { ClassChange, GraphEvent, ModelVersion } from './records/graphs.js';
export type { Logger } from './records/ports.js';
export type { AlertEvent, Rejection, StreamKind } from './records/streams.js';
export type {
  Link,
  Move,
  MoveFeatures,
  MoveProbability,
  SensorCoverage,
  Wind,
  Zone,
} from './records/zones.js';
