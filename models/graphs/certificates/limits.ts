import { InputError } from '../../../records/errors.js';
import type { Problem } from '../graph.js';

/** Each limit is some minutes of one core. */
const JOBS = {
  exact: { limit: 5e8, what: 'An exact certificate', unit: 'models × budgets', advice: 'Lower `most`.' },
  training: {
    limit: 1e9,
    what: 'Robust training',
    unit: 'epochs',
    advice: 'Lower `robustEpochs`, or use the loss ce.',
  },
  smoothed: {
    limit: 2e9,
    what: 'A smoothed certificate',
    unit: 'models × samples',
    advice: 'Lower `samples` or `add`.',
  },
};
/** Of what one run holds at a time: margins, or the edges that noise adds. */
const MOST_HELD = 5e7;
const MOST_ADDED = 2e6;
/** A prediction on a smaller graph is no quicker. */
const LEAST_SIZE = 5000;

/** Refuses, before any work, a job that would take too long or hold too much. */
export function checkWork(
  job: keyof typeof JOBS,
  { graph, labels }: Problem,
  repeats: number,
  add = 0,
): void {
  const { limit, what, unit, advice } = JOBS[job];
  const refuse = (cost: number, most: number, of: string, remedy: string): void => {
    if (cost > most)
      throw new InputError(
        `${what} is too large: ${of} is ${cost.toPrecision(3)}, and the limit is ${most.toPrecision(1)}. ${remedy}`,
      );
  };
  const entries = graph.size + graph.edges.indices.length;
  if (job === 'smoothed') {
    const added = (add * graph.size * (graph.size - 1)) / 2;
    refuse(added, MOST_ADDED, 'the number of edges that its noise adds', 'Lower `add`.');
    const each = Math.max(LEAST_SIZE, entries + 2 * added + graph.features.indices.length);
    return refuse(repeats * each, limit, `${unit} × (nodes + 2 × edges + feature values)`, advice);
  }
  const pairs = labels.classes * (labels.classes - 1);
  if (job === 'training')
    refuse(pairs * graph.size, MOST_HELD, 'pairs of classes × nodes', 'Use the loss ce.');
  refuse(repeats * pairs * entries, limit, `${unit} × pairs of classes × (nodes + 2 × edges)`, advice);
}
