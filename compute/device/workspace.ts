import { type Block, TINY, type Vector, type Workspace } from '../kernels.js';
import { simdWorkspace } from '../simd.js';
import type { Formula } from './formula.js';
import { mapByLoop } from './loop.js';
import type { Run } from './runs.js';

/** A vector of one entry. Unlike a number, it can stay on a device. */
export type Scalar = Vector;
export type Factor = number | Scalar;

export interface Precision {
  /** The gap between 1 and the next number. */
  readonly epsilon: number;
  /** The smallest number to divide by, and the floor of scalings. Its square and its inverse's are finite. */
  readonly tiny: number;
}

type Scaling = (cavity: Vector, scale: Factor, parameter: number, block: Block, into?: Scalar) => number;

/**
 * A workspace for mathematics that runs anywhere. Outside `run`, every kernel is the CPU's. Within it on a device,
 * kernels are recorded, so none can return a number: a reduction writes to `into` and returns NaN.
 */
export interface PortableWorkspace extends Workspace {
  /** Of the kernels within `run`. */
  readonly precision: Precision;
  /** How many sweeps to put in one `run` before looking at a residual. */
  readonly sweepsPerRead: number;

  /**
   * Does `work`, which calls kernels and neither reads nor writes a vector itself. Afterwards `wanted` are up to
   * date on the host. Other vectors that it wrote may be NaN there until some run wants them; the host may
   * overwrite them. On the CPU it never yields.
   */
  run(work: () => void, wanted?: readonly Vector[]): Run;
  /** Frees what a device holds. That also happens, later, once nothing refers to the workspace. */
  close(): void;

  /**
   * Applies a formula to each entry. Inputs have the one length, or are factors. `results` are the formula's `out`
   * vectors, which may be among the inputs, and then a scalar for each of its `sum` and `max`.
   */
  map(formula: Formula, inputs: readonly (Vector | Factor)[], results: readonly Vector[]): void;
  /** Both have one length. */
  copy(from: Vector, out: Vector): void;
  fill(out: Vector, value: Factor): void;
  /** out[k] = a[indices[k]]. Here and in the next two, `out` is not `a`. */
  gather(a: Vector, indices: Int32Array, out: Vector): void;
  /** out[indices[k]] = a[k]. No index appears twice. */
  scatter(a: Vector, indices: Int32Array, out: Vector): void;
  /** out[indices[k]] += a[k] */
  scatterAdd(a: Vector, indices: Int32Array, out: Vector): void;

  addScaled(a: Vector, factor: Factor, b: Vector, out: Vector): void;
  sum(a: Vector, into?: Scalar): number;
  dot(a: Vector, b: Vector, into?: Scalar): number;
  largest(a: Vector, into?: Scalar): number;
  weightedLog(weights: Vector, a: Vector, into?: Scalar): number;
  mismatch(a: Vector, b: Vector, target: Vector, into?: Scalar): number;
  scaleClipped: Scaling;
  scalePoisson: Scaling;
  scaleGaussian: Scaling;
}

const valueOf = (factor: Factor): number => (typeof factor === 'number' ? factor : factor[0]);
const kept = (value: number, into?: Scalar): number => (into ? (into[0] = value) : value);

export function mustMatch(from: Vector, out: Vector): void {
  if (from.length !== out.length)
    throw new RangeError(`Cannot copy ${from.length} entries to ${out.length}.`);
}

/** Every kernel runs at once, in float64. */
export function cpuWorkspace(base: Workspace = simdWorkspace()): PortableWorkspace {
  return {
    ...base,
    precision: { epsilon: Number.EPSILON, tiny: TINY },
    sweepsPerRead: 1,
    // eslint-disable-next-line require-yield -- there is nothing to wait for
    *run(work) {
      work();
    },
    close() {},
    map: mapByLoop,
    copy(from, out) {
      mustMatch(from, out);
      out.set(from);
    },
    fill: (out, value) => void out.fill(valueOf(value)),
    gather(a, indices, out) {
      for (let k = 0; k < indices.length; k++) out[k] = a[indices[k]];
    },
    scatter(a, indices, out) {
      for (let k = 0; k < indices.length; k++) out[indices[k]] = a[k];
    },
    scatterAdd(a, indices, out) {
      for (let k = 0; k < indices.length; k++) out[indices[k]] += a[k];
    },
    addScaled: (a, factor, b, out) => base.addScaled(a, valueOf(factor), b, out),
    sum: (a, into) => kept(base.sum(a), into),
    dot: (a, b, into) => kept(base.dot(a, b), into),
    largest: (a, into) => kept(base.largest(a), into),
    weightedLog: (weights, a, into) => kept(base.weightedLog(weights, a), into),
    mismatch: (a, b, target, into) => kept(base.mismatch(a, b, target), into),
    scaleClipped: (c, s, limit, block, into) => kept(base.scaleClipped(c, valueOf(s), limit, block), into),
    scalePoisson: (c, s, rate, block, into) => kept(base.scalePoisson(c, valueOf(s), rate, block), into),
    scaleGaussian: (c, s, variance, block, into) =>
      kept(base.scaleGaussian(c, valueOf(s), variance, block), into),
  };
}

const wrapped = new WeakMap<Workspace, PortableWorkspace>();

/** The workspace itself if it is portable, and otherwise the CPU's over the same memory. */
export function portable(workspace: Workspace): PortableWorkspace {
  if ('run' in workspace) return workspace as PortableWorkspace;
  const made = wrapped.get(workspace) ?? cpuWorkspace(workspace);
  wrapped.set(workspace, made);
  return made;
}
