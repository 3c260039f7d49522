import type { DeviceLink } from './link.js';
import type { Program, SolveRequest } from './program.js';

/** A program that is about to be sent. If its run is resumed before anyone has sent it, the run sends it alone. */
export interface Pending {
  readonly link: DeviceLink;
  readonly program: Program;
  outcome?: { readonly values: Float32Array } | { readonly error: unknown };
}

/** Work that yields wherever it would wait for a device. Compose it with `yield*`. */
export type Run<T = void> = Generator<Pending, T, void>;

/** Sends programs in one request a link. A failure is thrown by each of their runs, when it is resumed. */
export function send(batch: readonly Pending[]): void {
  for (const link of new Set(batch.map((pending) => pending.link))) {
    const members = batch.filter((pending) => pending.link === link && !pending.outcome);
    if (members.length === 0) continue;
    try {
      const request: SolveRequest = { programs: members.map(({ program }) => program) };
      const answer = link.call('solve', request) as Float32Array;
      let at = 0;
      for (const pending of members) {
        const length = pending.program.reads.reduce((sum, ref) => sum + ref.length, 0);
        pending.outcome = { values: answer.subarray(at, (at += length)) };
      }
    } catch (error) {
      for (const pending of members) pending.outcome = { error };
    }
  }
}

/** Drives a run to its end, for callers that are synchronous. */
export function finish<T>(run: Run<T>): T {
  for (;;) {
    const next = run.next();
    if (next.done) return next.value;
  }
}

/** Drives runs of different workspaces side by side, in batches. If any throw, the rest end before the first is thrown. */
export function finishAll<T>(runs: readonly Run<T>[]): T[] {
  const [results, errors]: [T[], unknown[]] = [[], []];
  for (let active = [...runs.keys()]; active.length > 0;) {
    const batch = new Map<number, Pending>();
    for (const k of active) {
      try {
        const next = runs[k].next();
        if (next.done) results[k] = next.value;
        else batch.set(k, next.value);
      } catch (error) {
        errors.push(error);
      }
    }
    send([...batch.values()]);
    active = [...batch.keys()];
  }
  if (errors.length > 0) throw errors[0];
  return results;
}
