import { InputError } from '../../records/errors.js';
import type { FactorGraph, Findings, Inference } from '../../records/factors.js';
import { OutOfTime } from './exact/compile.js';
import type { InferenceMethod, Settings } from './method.js';

/** The shares of the whole time that bp, and then its loop correction, may take. */
const BP_SHARE = 0.7;
const LCBP_SHARE = 0.5;
/** However late it is, a first answer gets this share of the time. */
const GRACE = 0.1;
/** Below this residual, bp's answer is kept even though it has not converged. */
const NEARLY_SETTLED = 1e-4;

interface Search {
  /** A method's answer within a share of the whole time, unless it does not fit. */
  attempt(name: string, share: number): Promise<Inference | undefined>;
  /** The share of the time that is left. */
  left(): number;
  /** What went wrong with each attempt so far. */
  readonly notes: readonly string[];
}

function startSearch(
  methods: readonly InferenceMethod[],
  graph: FactorGraph,
  findings: Findings,
  settings: Settings,
): Search {
  const start = settings.seconds === Infinity ? undefined : performance.now();
  const left = (): number =>
    start === undefined ? 1 : 1 - (performance.now() - start) / 1000 / settings.seconds;
  const notes: string[] = [];

  async function attempt(name: string, share: number): Promise<Inference | undefined> {
    const method = methods.find((candidate) => candidate.name === name);
    if (!method || share <= 0) return undefined;
    const own = { ...settings, seconds: Number((settings.seconds * share).toPrecision(6)) };
    const refusal = method.refusal?.(graph, findings, own);
    if (refusal !== undefined) {
      notes.push(`${name} does not fit: ${refusal.replace(/\.$/, '')}.`);
      return undefined;
    }
    try {
      const answer = await method.solve(graph, findings, own);
      if (!answer.converged) notes.push(`${name} did not converge.`);
      return answer;
    } catch (error) {
      if (!(error instanceof OutOfTime)) throw error;
      notes.push(`${name} was expected to fit, but ran out of time.`);
      return undefined;
    }
  }
  return { attempt, left, notes };
}

/** The order comes from the `inference` bench suite. */
async function approximate({ attempt, left }: Search): Promise<Inference | undefined> {
  const first = await attempt('bp', Math.min(BP_SHARE, Math.max(left(), GRACE)));
  if (!first) return attempt('sbp', Math.max(left(), GRACE));
  // Loop corrections rest on many runs of bp, so they are tried only where bp settles.
  if (first.converged) {
    const corrected = await attempt('lcbp', Math.min(LCBP_SHARE, left()));
    return corrected?.converged ? corrected : first;
  }
  if (first.residual < NEARLY_SETTLED) return first;
  // Where one run of bp used most of the time, a path of many runs would barely leave its biased start.
  return (left() > 1 - BP_SHARE ? await attempt('homotopy', left()) : undefined) ?? first;
}

function reasonFor({ exact, converged }: Inference): string {
  if (exact) return 'it fits the time and memory allowed';
  return converged
    ? 'of the methods that fit and converge, it is usually the most accurate'
    : 'no method that it tried converged, so this answer is only a rough guide';
}

/** Chooses among `methods`. Its answer names the one that gave it, and its notes say why the better ones did not. */
export function createAuto(methods: readonly InferenceMethod[]): InferenceMethod {
  return {
    name: 'auto',
    summary: 'Exact when that fits the time and memory allowed, and otherwise the best method that does.',
    async solve(graph, findings, settings) {
      const search = startSearch(methods, graph, findings, settings);
      const answer = (await search.attempt('exact', 1)) ?? (await approximate(search));
      if (!answer) throw new InputError(`no method fits this model. ${search.notes.join(' ')}`);
      const choice = `auto chose ${answer.method}: ${reasonFor(answer)}.`;
      return { ...answer, notes: [...search.notes, choice, ...(answer.notes ?? [])] };
    },
  };
}
