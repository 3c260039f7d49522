import { formula } from '../../../compute/device/formula.js';
import type { Run } from '../../../compute/device/runs.js';
import type { Factor, PortableWorkspace } from '../../../compute/device/workspace.js';
import type { Vector } from '../../../compute/kernels.js';

/** The share of a variance that rounding may cost, before a device's answer is refused. */
const MAX_ERROR = 5e-4;

// Asked this way round, so that NaN fails.
const CHECK = formula(({ add, mul, less, select }, doubts, terms, result, limit) => ({
  out: [add(doubts, select(less(terms, mul(limit, add(result, 1e-6))), 0, 1))],
}));

/** Kernel calls, and what the host needs of them. */
export interface Job {
  readonly work: () => void;
  /** An answer is refused unless these are finite. */
  readonly wanted?: readonly Vector[];
  /** Takes the results, if they are to be trusted. */
  readonly after?: () => void;
}

/** Float32 did not serve. No job's results were taken. */
export class ImpreciseError extends Error {}

/** On the host a job is done at once. For a device, jobs wait until `flushing` sends them as one program. */
export class JobQueue {
  /** It may change whenever no job is waiting. */
  onDevice = false;
  private readonly jobs: Job[] = [];
  private readonly doubts: Vector;

  constructor(
    private readonly workspace: PortableWorkspace,
    zones: number,
  ) {
    this.doubts = workspace.vector(zones);
  }

  get hasDevice(): boolean {
    return this.workspace.precision.epsilon > Number.EPSILON;
  }

  /** Of the arithmetic that jobs are now done in. */
  get epsilon(): number {
    return this.onDevice ? this.workspace.precision.epsilon : Number.EPSILON;
  }

  /** The most that terms may exceed their sum by, or a matrix be ill-conditioned. */
  get limit(): number {
    return MAX_ERROR / this.epsilon;
  }

  /** Until it is done, the host must leave alone the vectors that it uses. */
  add(job: Job): void {
    if (this.onDevice) return void this.jobs.push(job);
    job.work();
    job.after?.();
  }

  /** Within a job on a device: refuses the answer if a zone's `result` is too small for the `terms` that made it. */
  check(terms: Factor, result: Factor): void {
    this.workspace.map(CHECK, [this.doubts, terms, result, this.limit], [this.doubts]);
  }

  /** @throws ImpreciseError */
  *flushing(): Run {
    const { workspace, doubts } = this;
    const jobs = this.jobs.splice(0);
    if (jobs.length === 0) return;
    const wanted = jobs.flatMap((job) => job.wanted ?? []);
    yield* workspace.run(() => {
      workspace.fill(doubts, 0);
      for (const { work } of jobs) work();
    }, [doubts, ...wanted]);
    if (doubts.some((doubt) => doubt !== 0) || !wanted.every((vector) => vector.every(Number.isFinite)))
      throw new ImpreciseError();
    for (const { after } of jobs) after?.();
  }
}
