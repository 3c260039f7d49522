import type { Dense, Vector, Workspace } from '../../compute/kernels.js';

/** How many past iterations are mixed. */
const MEMORY = 12;
/** Keeps the least-squares problem solvable when past residuals are nearly parallel. */
const RIDGE = 1e-12;

/**
 * Anderson acceleration of a fixed-point iteration x ← G(x): the next point is the mix of recent outputs
 * whose weighted residuals G(x) − x cancel best. It promises nothing; the caller must check each proposal.
 */
export class Anderson {
  private readonly residualSteps: Vector;
  private readonly outputSteps: Vector;
  private readonly lastResidual: Vector;
  private readonly lastOutput: Vector;
  private readonly mix: Vector;
  private readonly gram = new Float64Array(MEMORY * MEMORY);
  private readonly factor = new Float64Array(MEMORY * MEMORY);
  private readonly projections = new Float64Array(MEMORY);
  private seen = 0;

  constructor(
    private readonly workspace: Workspace,
    capacity: number,
  ) {
    this.residualSteps = workspace.vector(MEMORY * capacity);
    this.outputSteps = workspace.vector(MEMORY * capacity);
    this.lastResidual = workspace.vector(capacity);
    this.lastOutput = workspace.vector(capacity);
    this.mix = workspace.vector(MEMORY);
  }

  forget(): void {
    this.seen = 0;
  }

  /** Writes the amount to add to `output`, and returns false while there is too little history to propose one. */
  propose(residual: Vector, output: Vector, correction: Vector): boolean {
    const rows = Math.min(this.seen, MEMORY);
    if (rows > 0) this.remember(residual, output, rows);
    this.lastResidual.set(residual);
    this.lastOutput.set(output);
    this.seen++;
    if (rows === 0 || !this.solveMix(rows)) return false;
    const steps: Dense = { rows, columns: output.length, values: this.outputSteps };
    this.workspace.denseTransposed(steps, this.mix, correction);
    return true;
  }

  private remember(residual: Vector, output: Vector, rows: number): void {
    const { workspace, gram, mix, projections } = this;
    const [slot, length] = [(this.seen - 1) % MEMORY, output.length];
    const newest = this.residualSteps.subarray(slot * length, (slot + 1) * length);
    workspace.addScaled(residual, -1, this.lastResidual, newest);
    workspace.addScaled(
      output,
      -1,
      this.lastOutput,
      this.outputSteps.subarray(slot * length, (slot + 1) * length),
    );
    workspace.dense({ rows, columns: length, values: this.residualSteps }, newest, mix);
    for (let k = 0; k < rows; k++) {
      gram[slot * MEMORY + k] = gram[k * MEMORY + slot] = mix[k];
      projections[k] += mix[k];
    }
    projections[slot] = workspace.dot(newest, residual);
  }

  /** The normal equations, by Cholesky. */
  private solveMix(rows: number): boolean {
    const { gram, factor, mix, projections } = this;
    for (let i = 0; i < rows; i++) {
      for (let j = 0; j <= i; j++) {
        let rest = gram[i * MEMORY + j] * (i === j ? 1 + RIDGE : 1);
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
    return true;
  }
}
