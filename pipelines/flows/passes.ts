/** A pass that adds less than this to the mean log-likelihood of a reading is the last. */
const LEAST_GAIN = 1e-4;

export interface Climb<Pass> {
  readonly best: Pass;
  /** The number of the best pass, counting from 1. */
  readonly kept: number;
  readonly logLikelihoods: readonly number[];
  readonly settled: boolean;
}

/** Makes passes, each from the one before, until the likelihood stops rising or `most` have been made. */
export async function climb<Pass extends { readonly logLikelihood: number }>(
  most: number,
  pass: (number: number, previous?: Pass) => Promise<Pass>,
): Promise<Climb<Pass>> {
  let best = await pass(1);
  let kept = 1;
  let settled = false;
  const logLikelihoods = [best.logLikelihood];
  for (let number = 2; number <= most && !settled; number++) {
    const next = await pass(number, best);
    logLikelihoods.push(next.logLikelihood);
    const gain = next.logLikelihood - best.logLikelihood;
    if (gain > 0) [best, kept] = [next, number];
    settled = !(gain >= LEAST_GAIN);
  }
  return { best, kept, logLikelihoods, settled };
}
