import type { Trained } from '../pipelines/classify/worker.js';
import { plural } from './numbers.js';

type Classifier = Trained['classifier'];
type Options = Classifier['model']['options'];

/** Below this gain a label, the model is hardly better than a guess. */
const LITTLE_SKILL = 0.02;

function describeShape({ teleport, own }: Options): string {
  if (teleport === 1) return "a node's own features alone, as its neighbours did not help";
  return own
    ? "a node's own features and its neighbours', weighed separately"
    : 'spread along the edges, as neighbours tend to be alike';
}

/** What was used, and for `auto` what it was compared with. */
export function describeMethod({ model, skill, choice }: Classifier, set: readonly string[]): string[] {
  const score = `${skill.toFixed(3)} in cross-validation (log-likelihood gained a label; a guess scores 0)`;
  const caution =
    skill < LITTLE_SKILL ? ['that is hardly better than a guess, so do not rely on these classes'] : [];
  if (!choice) return [[model.method, ...set].join(', '), `it scored ${score}`, ...caution];

  const { findings } = choice;
  const rivals = [...new Set(findings.map(({ method }) => method))].flatMap((method) => {
    const tried = findings.filter((finding) => finding.method === method);
    const best = tried.reduce((a, b) => (b.skill > a.skill ? b : a));
    if (method === model.method) return [];
    if (best.refused) return `${method} was not tried: ${best.refused}`;
    if (best.dropped) return `${method} was not ahead on the first fold, and was dropped`;
    return `${method} scored ${best.skill.toFixed(3)}${best.skill > skill ? ', too small a lead to trust' : ''}`;
  });
  return [
    `auto chose ${model.method}${model.method === 'diffusion' ? `: ${describeShape(model.options)}` : ''}`,
    `of ${plural(findings.length, 'candidate')}, it scored ${score}`,
    ...caution,
    ...rivals,
  ];
}
