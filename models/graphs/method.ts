import type { tf } from '../../compute/tensors.js';
import type { Random } from '../random.js';
import type { Problem } from './graph.js';

export type Options = Readonly<Record<string, number | string | boolean>>;

export interface Weight {
  readonly shape: readonly [rows: number, columns: number];
  readonly values: Float32Array;
}

/** All that a method learned, as plain data. */
export interface Model {
  readonly method: string;
  readonly options: Options;
  readonly weights: Readonly<Record<string, Weight>>;
}

export type Parameter = tf.Variable<tf.Rank.R2>;

/** What the trainer lends a method. */
export interface Workshop {
  /**
   * A matrix that goes into the model, whether a stage trains it or the method assigns it. It starts from the
   * last model's; rows and columns for features and classes that are new since then start as `fill`.
   */
  weight(name: string, rows: number, columns: number, fill?: 'glorot' | number): Parameter;
  /** The only source of chance, so that a seed fixes the result. */
  readonly random: Random;
  /** Whether the weights come from an earlier model. */
  readonly warm: boolean;
}

/** A run of Adam on one loss. */
export interface Stage {
  readonly groups: readonly {
    readonly weights: readonly Parameter[];
    readonly rate: number;
    /** The L2 penalty's factor; with `decoupled`, AdamW's decay. */
    readonly decay?: number;
    readonly decoupled?: boolean;
  }[];
  /** From a cold start. The trainer takes fewer from a warm one. */
  readonly epochs: number;
  /** Work outside the gradient, such as choosing nodes. `progress` goes from 0 to 1. */
  before?(progress: number): void | Promise<void>;
  loss(progress: number): tf.Scalar;
  /** Whether `predict` works during this stage, so that validation labels can choose its best epoch. */
  readonly predicts?: boolean;
}

/** A method on one problem. Making one is cheap: what only training needs belongs in `stages`. */
export interface Network {
  /** Each is asked for once the one before is done. A tensor that outlives a stage is the method's to dispose. */
  stages(): AsyncIterable<Stage> | Iterable<Stage>;
  /** Probabilities: a row a node, and a column a class. */
  predict(): tf.Tensor2D;
}

export interface Method<Own extends Options = Options> {
  readonly name: string;
  readonly defaults: Own;
  /** Set if its work is not done in tensors, so that a device has nothing to do. */
  readonly cpuOnly?: boolean;
  /** @throws InputError for a value that the rules shared by all methods allow, and this one cannot take. */
  check?(options: Own): void;
  /** How many edges away a node can still matter to a prediction; for a method without a bound, matter much. */
  reach(options: Own): number;
  /** Holds no tensor but weights. For prediction, the problem may be a part of the graph, or a later graph. */
  build(problem: Problem, options: Own, shop: Workshop): Network;
}
