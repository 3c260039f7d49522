import { readyTensors } from '../../../compute/tensors.js';
import { certify } from '../certify.js';
import { assess, fitClassifier } from '../classifier.js';
import type { Problem } from '../graph.js';
import type { MethodName } from '../names.js';
import { judge } from './gate.js';
import { encodedAs, snapshotOf } from './snapshot.js';
import {
  isSetAside,
  type Job,
  type Outcome,
  type SetAside,
  type Trained,
  withoutLabels,
} from './versions.js';

/** One training from end to end: a candidate, its trial, and every node's class by the model that then serves. */
export async function retrain(job: Job): Promise<Outcome> {
  await readyTensors();
  const { graph, serving, method, options, seed } = job;
  const snapshot = snapshotOf(graph);
  const { ids, slots, encoding } = snapshot;
  const believed = (problem: Problem, setAside: readonly SetAside[]): Problem =>
    withoutLabels(problem, (node) => isSetAside(graph, slots[node], setAside));

  const { promoted, verdict, ...judged } = await judge(job, snapshot);
  let problem = believed(snapshot.problem, judged.setAside);
  let winner = serving as Trained;
  if (promoted) {
    // Named, so that `auto` does not choose again: what serves must be the method that passed.
    const from = judged.twin && { ...judged.twin, method: judged.twin.model.method as MethodName };
    const classifier = await fitClassifier(problem, {
      method: from?.method ?? method,
      options,
      seed,
      ids,
      from,
    });
    winner = { ...judged, classifier, encoding };
  } else problem = believed(encodedAs(graph, snapshot, winner.encoding), winner.setAside);

  const classes = { ...assess(winner.classifier, problem, ids), slots };
  const outcome = {
    verdict: { ...verdict, method: (judged.twin ?? winner.classifier).model.method },
    trained: promoted ? winner : undefined,
    classes,
  };
  if (!job.certify) return outcome;
  try {
    const { label, survives } = await certify(
      winner.classifier,
      problem,
      job.certify === true ? {} : job.certify,
      ids,
    );
    const own = survives.map((changes, node) => (label[node] === classes.label[node] ? changes : -1));
    return { ...outcome, classes: { ...classes, survives: own } };
  } catch (error) {
    return { ...outcome, warning: `there are no certificates: ${(error as Error).message}` };
  }
}
