import type { PortableWorkspace } from '../../compute/device/workspace.js';
import type { Vector } from '../../compute/kernels.js';

/** How many past iterations are mixed. */
const MEMORY = 12;
/** Keeps the least-squares problem solvable when past residuals are nearly parallel. */
const RIDGE = 1e-12;
const RIDGE_32 = 1e-6;

/**
 * Anderson acceleration of a fixed-point iteration x ← G(x): the next point is the mix of recent outputs
 * whose weighted residuals G(x) − x cancel best. It promises nothing; the caller must check each proposal.
 */
export class Anderson {
  /** What `solve` reads. It runs on the host, and the rest is kernels. */
  readonly wanted: readonly Vector[];
  private readonly residualSteps: Vector;
  private readonly outputSteps: Vector;
  /** The last residual and output, and the vectors whose heads they are. */
  private last: readonly Vector[];
  private readonly room: readonly Vector[];
  private readonly mix: Vector;
  /** Row k has step k's products with those that came before it. */
  private readonly gram: Vector;
  private readonly factor = new Float64Array(MEMORY * MEMORY);
  private readonly projections: Vector;
  private seen = 0;
  private inFloat32 = false;

  constructor(
    private readonly workspace: PortableWorkspace,
    capacity: number,
  ) {
    this.residualSteps = workspace.vector(MEMORY * capacity);
    this.outputSteps = workspace.vector(MEMORY * capacity);
    this.last = this.room = [workspace.vector(capacity), workspace.vector(capacity)];
    this.mix = workspace.vector(MEMORY);
    this.gram = workspace.vector(MEMORY * MEMORY);
    this.projections = workspace.vector(MEMORY);
    this.wanted = [this.gram, this.projections];
  }

  /** @param inFloat32 whether the iterations to come are a device's */
  forget(inFloat32: boolean): void {
    [this.seen, this.inFloat32] = [0, inFloat32];
  }

  remember(residual: Vector, output: Vector): void {
    const { workspace, projections } = this;
    const { length } = output;
    if (this.last[0].length !== length) this.last = this.room.map((vector) => vector.subarray(0, length));
    const [lastResidual, lastOutput] = this.last;
    if (this.seen++ > 0) {
      const [rows, slot] = [this.rows(), (this.seen - 2) % MEMORY];
      const steps = { rows, columns: length, values: this.residualSteps };
      const [from, to] = [slot * length, (slot + 1) * length];
      const newest = this.residualSteps.subarray(from, to);
      const products = this.gram.subarray(slot * MEMORY, (slot + 1) * MEMORY);
      workspace.addScaled(residual, -1, lastResidual, newest);
      workspace.addScaled(output, -1, lastOutput, this.outputSteps.subarray(from, to));
      workspace.dense(steps, newest, products);
      // Updating the projections saves a product, but cancels more digits than float32 has.
      if (this.inFloat32) workspace.dense(steps, residual, projections);
      else {
        workspace.addScaled(projections, 1, products, projections);
        projections[slot] = workspace.dot(newest, residual);
      }
    }
    workspace.copy(residual, lastResidual);
    workspace.copy(output, lastOutput);
  }

  /** After `solve`, writes the amount to add to the last output. */
  propose(correction: Vector): void {
    const steps = { rows: this.rows(), columns: correction.length, values: this.outputSteps };
    this.workspace.denseTransposed(steps, this.mix, correction);
  }

  /** The normal equations, by Cholesky. Returns false while there is too little history to propose anything. */
  solve(): boolean {
    const { gram, factor, mix, projections } = this;
    const [rows, newest] = [this.rows(), (this.seen - 2) % MEMORY];
    const ridge = this.inFloat32 ? RIDGE_32 : RIDGE;
    for (let i = 0; i < rows; i++) {
      for (let j = 0; j <= i; j++) {
        const isOlder = i > newest && j <= newest;
        let rest = gram[isOlder ? j * MEMORY + i : i * MEMORY + j] * (i === j ? 1 + ridge : 1);
        for (let k = 0; k < j; k++) rest -= factor[i * MEMORY + k] * factor[j * MEMORY + k];
        if (i === j && !(rest > 0)) return false;
        factor[i * MEMORY + j] = i === j ? Math.sqrt(rest) : rest / factor[j * MEMORY + j];
      }
      mix[i] = -projections[i];
      for (let k = 0; k < i; k++) mix[i] -= factor[i * MEMORY + k] * mix[k];
      mix[i] /= factor[i * MEMORY + i];
    }
    for (let i = rows - 1; i >= 0; i--) {
      for (let k = i + 1; k < rows; k++) mix[i] -= factor[k * MEMORY + i] * mix[k];
      mix[i] /= factor[i * MEMORY + i];
    }
    return rows > 0;
  }

  private rows(): number {
    return Math.min(this.seen - 1, MEMORY);
  }
}
