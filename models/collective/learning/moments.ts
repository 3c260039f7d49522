import type { Vector } from '../../../compute/kernels.js';
import type { Blocked } from '../gaussian/blocks.js';
import type { Smoother } from '../gaussian/smoother.js';
import { dynamicsOf, type GaussianStep } from '../gaussian/window.js';
import type { Features, Span } from '../movement/features.js';

/**
 * All that scoring needs of the covariances, as vectors, so that those can stay on a device. With N the next step's
 * curvature, W is P times (Σ − g·diag m)·P·N, entry by entry.
 */
export class Moments {
  /** The diagonal of N. */
  readonly curvature: Vector;
  /** Σⱼ P[i, j]·N[i, j], over j ≠ i. */
  readonly shared: Vector;
  /** The diagonal of W, and the sums of the rest of each row and column. */
  readonly staying: Vector;
  readonly leaving: Vector;
  readonly entering: Vector;
  /** For each feature, its sum over the moves, weighted by W. */
  readonly featured: readonly Vector[];
  /** For each entry of a stack, the zone of its column. Padding, which holds zeros, counts for zone 0. */
  private readonly columns: Int32Array;
  /** For each listed move, its entry in a stack. One between blocks has entry 0, which is on the diagonal. */
  private readonly places: Int32Array;
  private readonly moves: Vector;
  private readonly ones: Vector;

  constructor(
    private readonly smoother: Smoother,
    readonly features?: Features,
  ) {
    const { algebra } = smoother;
    const { workspace, layout, blocks } = algebra;
    const { count, size, members } = layout;
    [this.curvature, this.shared, this.staying, this.leaving, this.entering] = [0, 0, 0, 0, 0].map(() =>
      algebra.vector(),
    );
    this.ones = workspace.vector(blocks.blockOf.length).fill(1);
    this.featured = features?.names.map(() => algebra.vector(1)) ?? [];
    const columns = new Int32Array(count * size * size);
    for (let k = 0; k < columns.length; k++)
      columns[k] = Math.max(members[Math.floor(k / size ** 2) * size + (k % size)], 0);
    const { starts = [0], columns: listed = [] } = (this.featured.length > 0 && features?.pattern) || {};
    const places = new Int32Array(starts[starts.length - 1]);
    for (let i = 0; i + 1 < starts.length; i++) {
      for (let e = starts[i]; e < starts[i + 1]; e++) {
        if (blocks.blockOf[listed[e]] === blocks.blockOf[i])
          places[e] = algebra.rowStart(i) + blocks.placeOf[listed[e]];
      }
    }
    [this.columns, this.places] = [workspace.indices(columns), workspace.indices(places)];
    this.moves = algebra.vector(places.length);
  }

  /** Queues the job that sets them for the moves out of a smoothed step. */
  find(step: GaussianStep, next: GaussianStep, span: Span): void {
    const { smoother, curvature, shared, staying, leaving, entering, featured, moves, ones } = this;
    const { algebra, scratch, queue } = smoother;
    const { workspace } = algebra;
    const values = this.features?.at(span) ?? [];
    /** P times M, entry by entry. Its diagonal would swamp the rest in float32, and is moved to `staying`. */
    const weigh = (matrix: Blocked, rowSums: Vector): Blocked => {
      const [weighted] = scratch;
      workspace.multiply(step.movement, matrix, weighted);
      algebra.addDiagonal(weighted, -1, algebra.diagonal(weighted, staying), -Infinity);
      algebra.apply(weighted, ones, rowSums);
      return weighted;
    };
    const work = (): void => {
      algebra.diagonal(next.curvature, curvature);
      weigh(next.curvature, shared);
      const weighted = weigh(smoother.coupling(step, dynamicsOf(step), next), leaving);
      workspace.fill(entering, 0);
      workspace.scatterAdd(weighted, this.columns, entering);
      if (values.length > 0) workspace.gather(weighted, this.places, moves);
      values.forEach((feature, f) => workspace.dot(moves, feature, featured[f]));
    };
    queue.add({ work, wanted: [curvature, shared, staying, leaving, entering, ...featured] });
  }
}
