import { inferIndexed } from '../../models/factors/infer.js';
import { ImpossibleEvidence, type Settings } from '../../models/factors/method.js';
import { InputError, quote } from '../../records/errors.js';
import type { FactorGraph, Inference } from '../../records/factors.js';
import { findingsOf, type Reading } from '../../records/readings.js';

/** How long the search for the readings that conflict may go on, and how many of them a message names. */
const SEARCH_SECONDS = 1;
const MAX_NAMED = 8;

/** Infers from sure readings. If they are impossible, the error names as few of them as it quickly can. */
export async function inferFromReadings(
  graph: FactorGraph,
  readings: readonly Reading[],
  method: string | undefined,
  settings: Partial<Settings>,
  source?: string,
): Promise<Inference> {
  try {
    return await inferIndexed(graph, findingsOf(graph, readings), method, settings);
  } catch (error) {
    if (!(error instanceof ImpossibleEvidence)) throw error;
  }

  const deadline = performance.now() + 1000 * SEARCH_SECONDS;
  const secondsLeft = (): number => (deadline - performance.now()) / 1000;
  async function provedImpossible(some: readonly Reading[]): Promise<boolean> {
    try {
      await inferIndexed(graph, findingsOf(graph, some), method, { ...settings, seconds: secondsLeft() });
      return false;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return error instanceof ImpossibleEvidence;
    }
  }

  // Ever smaller runs of readings are dropped, for as long as the rest stay impossible.
  let conflict = readings;
  for (let run = 2 ** Math.floor(Math.log2(readings.length)); run >= 1; run /= 2) {
    for (let at = 0; at < conflict.length && secondsLeft() > 0;) {
      const rest = [...conflict.slice(0, at), ...conflict.slice(at + run)];
      if (await provedImpossible(rest)) conflict = rest;
      else at += run;
    }
  }
  if (conflict.length > 0) throw describeConflict(graph, conflict);
  const reason = 'the model gives every joint state a weight of 0, even without evidence';
  throw new InputError(reason, source === undefined ? undefined : { source });
}

function describeConflict({ variables }: FactorGraph, conflict: readonly Reading[]): InputError {
  const named = conflict.slice(0, MAX_NAMED).map(({ variable, state, place }) => {
    const { name, states } = variables[variable];
    return `${quote(name)} = ${quote(states[state])}${place && conflict.length > 1 ? ` (line ${place.line})` : ''}`;
  });
  if (conflict.length > MAX_NAMED) named.push(`${conflict.length - MAX_NAMED} more`);
  const cause = `${new Intl.ListFormat('en-GB').format(named)} ${conflict.length > 1 ? 'cannot hold together' : 'can never hold'}`;
  return new InputError(`the evidence is impossible under this model: ${cause}`, conflict.at(-1)?.place);
}
