import type { Prediction } from '../../records/graphs.js';
import type { GraphReading } from './read.js';
import type { Trained } from './worker.js';

export interface Verdict extends Prediction {
  readonly given?: string;
  readonly test: boolean;
  /** The chance that `given` is wrong. */
  readonly doubt: number;
}

/**
 * Bayes' rule for a label that the model never saw. `chance` is the model's belief in that class, and a share
 * `noise` of labels is taken to be wrong, evenly over the other classes.
 */
export function doubtOfUnseen(chance: number, noise: number, classes: number): number {
  const wrong = ((1 - chance) * noise) / (classes - 1);
  return wrong === 0 ? 0 : wrong / (wrong + chance * (1 - noise));
}

/** One for each node, in the file's order. A test label is judged here, after the fact, and changes nothing else. */
export function verdictsOf(
  { nodes, snapshot }: GraphReading,
  { classifier, assessment }: Trained,
): Verdict[] {
  const { classes } = snapshot;
  return nodes.map(({ id, label: given, test, trusted }, node) => {
    const [label, confidence] = [classes[assessment.label[node]], assessment.confidence[node]];
    let [doubt, suspect] = [assessment.doubt[node], assessment.suspect[node] === 1];
    if (test && given !== undefined && !trusted) {
      const chance = given === label ? confidence : (1 - confidence) / (classes.length - 1);
      // The model has no opinion of a class that it never saw.
      doubt = classes.includes(given) ? doubtOfUnseen(chance, classifier.noise, classes.length) : 0;
      suspect = doubt > 0.5 && given !== label;
    }
    return { id, label, confidence, suspect, given, test, doubt };
  });
}
