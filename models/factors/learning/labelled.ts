// Apart from the losses, so that the package's declarations need none of TensorFlow.js's.
import type { Findings } from '../../../records/factors.js';

export interface LabelledExample {
  /** What was known when the answer was needed. */
  readonly findings: Findings;
  /** What turned out to be true: a state's index by a variable's. Only these variables are scored. */
  readonly labels: ReadonlyMap<number, number>;
}
