import { readyTensors } from '../../../compute/tensors.js';
import { certify } from '../certify.js';
import { assess } from '../classifier.js';
import { cpuTrainer } from '../trainer.js';
import { judge } from './gate.js';
import { encodedAs, snapshotOf } from './snapshot.js';
import { isSetAside, type Job, type Outcome, withoutLabels } from './versions.js';

/** One training from end to end: a candidate, its trial, and every node's class by the model that then serves. */
export async function retrain(job: Job, trainer = cpuTrainer): Promise<Outcome> {
  await readyTensors();
  const { graph, serving } = job;
  const snapshot = snapshotOf(graph);
  const { ids, slots } = snapshot;
  const { trained, promoted, verdict } = await judge(job, snapshot, trainer);
  const winner = promoted || !serving ? trained : serving;
  const whole = promoted ? snapshot.problem : encodedAs(graph, snapshot, winner.encoding);
  const problem = withoutLabels(whole, (node) => isSetAside(graph, slots[node], winner.setAside));
  const classes = { ...assess(winner.classifier, problem, ids), slots };
  const outcome = { verdict, trained: promoted ? trained : undefined, classes };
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
