import { labelledNodes, type Problem } from '../graph.js';
import { cpuTrainer } from '../trainer.js';
import { type Candidate, likeliest, trainCandidate } from './candidates.js';
import { agreeing, beatsChance, clearlyBetter, disputedRun, usualAgreement } from './evidence.js';
import { encodedAs, type Snapshot } from './snapshot.js';
import {
  isSetAside,
  type Job,
  type SetAside,
  type Trained,
  type Verdict,
  withoutLabels,
} from './versions.js';

const HELD_OUT = 0.2;
/** Disputed labels are all new to the serving model, so more of them can be held out. */
const HELD_OUT_IN_DISPUTE = 0.4;
/** With fewer held-out labels, a difference of one is a tie. Otherwise one wrong label could stop all learning. */
const FEW = 10;

/** In [0, 1), and fixed by the id alone: FNV-1a, and then MurmurHash3's finaliser. */
function lot(id: string): number {
  let hash = 0x811c9dc5;
  for (let k = 0; k < id.length; k++) hash = Math.imul(hash ^ id.charCodeAt(k), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return ((hash ^ (hash >>> 16)) >>> 0) / 2 ** 32;
}

export interface Judged {
  readonly trained: Trained;
  readonly promoted: boolean;
  readonly verdict: Verdict;
}

type Entrant = Candidate & Pick<Trained, 'setAside'>;

/** Trains a candidate, and judges its twin against the serving model's on labels that neither has seen. */
export async function judge(job: Job, snapshot: Snapshot, trainer = cpuTrainer): Promise<Judged> {
  const { graph, serving } = job;
  const { problem, ids, slots, encoding } = snapshot;
  const { given, trusted } = problem.labels;
  const at = (node: number): number => graph.labelledAt[slots[node]];
  const labelled = Array.from(labelledNodes(given));
  const held = new Set(labelled.filter((node) => lot(ids[node]) < HELD_OUT));
  const shown = (whole: Problem, setAside: readonly SetAside[]): Problem =>
    withoutLabels(whole, (node) => held.has(node) || isSetAside(graph, slots[node], setAside));
  const heldOut = (setAside: readonly SetAside[]): number[] =>
    [...held].filter((node) => !isSetAside(graph, slots[node], setAside));

  // Weights for features are of no use for ids, nor the other way round.
  const last = !serving?.encoding.scaling === !encoding.scaling ? serving : undefined;
  const candidate = async (setAside: readonly SetAside[], from?: Trained): Promise<Entrant> => {
    const all = withoutLabels(problem, (node) => isSetAside(graph, slots[node], setAside));
    return {
      ...(await trainCandidate(job, { all, shown: shown(problem, setAside), ids }, trainer, from)),
      setAside,
    };
  };

  const before = (serving?.setAside ?? []).filter((span) =>
    labelled.some((node) => isSetAside(graph, slots[node], [span])),
  );
  const older = serving?.twin && encodedAs(graph, snapshot, serving.encoding);
  const ask = (whole?: Problem): Int32Array | undefined =>
    whole && serving?.twin && likeliest(serving.twin, shown(whole, before));
  let standing = ask(older);
  const decide = (
    { predicted, ...made }: Entrant,
    nodes: number[],
    promoted: boolean,
    reason: string,
  ): Judged => {
    const share = (model?: Int32Array): number | undefined =>
      model && nodes.length > 0 ? agreeing(model, given, nodes) / nodes.length : undefined;
    const verdict = {
      method: made.classifier.model.method,
      device: trainer.deviceOf(made.classifier.model),
      accuracy: share(made.twin && predicted),
      servingAccuracy: share(standing),
      heldOut: nodes.length,
      reason,
    };
    const usual = usualAgreement(agreeing(predicted, given, nodes), nodes.length);
    return { trained: { ...made, encoding, usual }, promoted, verdict };
  };
  const compare = (made: Entrant, note = ''): Judged => {
    const nodes = heldOut(made.setAside);
    if (!serving) return decide(made, nodes, true, 'the first model');
    if (!standing || nodes.length === 0)
      return decide(made, nodes, true, 'there are too few labels to compare models');
    const gain = agreeing(made.predicted, given, nodes) - agreeing(standing, given, nodes);
    if (gain === -1 && nodes.length < FEW)
      return decide(made, nodes, true, `within one of too few held-out labels${note}`);
    return decide(made, nodes, gain >= 0, `${gain >= 0 ? 'no worse' : 'worse'} on held-out labels${note}`);
  };
  if (!serving || !older) return compare(await candidate(before, last));

  const fresh = labelled.filter((node) => at(node) > serving.encoding.version).sort((a, b) => at(a) - at(b));
  const blind = ask(withoutLabels(older, (node) => at(node) > serving.encoding.version)) as Int32Array;
  const run = disputedRun(
    fresh.map((node) => blind[node] === given[node]),
    serving.usual,
  );
  if (!run) return compare(await candidate(before, last));

  // The serving model disagrees with a run of labels. If a model can learn them, they are news; if not, noise.
  const disputed = fresh.slice(run.first, run.over ? run.last + 1 : undefined);
  const [from, to] = [at(disputed[0]), at(disputed[disputed.length - 1])];
  const tested = disputed.filter((node) => lot(ids[node]) < HELD_OUT_IN_DISPUTE);
  for (const node of tested) held.add(node);
  const rival = (standing = ask(older) as Int32Array);
  const these = `${disputed.length} fresh labels`;
  const learns = ({ predicted }: Entrant): boolean =>
    beatsChance(predicted, given, tested) &&
    agreeing(predicted, given, tested) > agreeing(rival, given, tested);

  const whole = await candidate(before, last);
  if (!run.over) {
    const recent = await candidate([{ from: 0, to: from - 1, all: true }]);
    const wins = (other: Int32Array): boolean => clearlyBetter(recent.predicted, other, given, tested);
    if (learns(recent) && wins(rival) && wins(whole.predicted))
      return decide(
        recent,
        tested,
        true,
        `the classes have changed: ${these} contradict the older ones, which are set aside`,
      );
  }
  const mostlyTrusted = 2 * disputed.filter((node) => trusted[node]).length > disputed.length;
  if (learns(whole) || mostlyTrusted || beatsChance(blind, given, disputed)) return compare(whole);
  if (!run.over)
    return decide(whole, heldOut(before), false, `no model predicts ${these} better than chance`);
  if (tested.length < FEW) return compare(whole);
  return compare(
    await candidate([...before, { from, to, all: false }], last),
    `, without ${these} that look random`,
  );
}
