import { type Pending, send } from '../../compute/device/runs.js';
import { Wait } from '../../records/devices.js';

/** The most sites whose programs are sent together. */
export const MAX_BATCH = 64;
/** A batch is split where its uploads would pass this many bytes. */
const MAX_UPLOAD = 2 ** 28;
/** Sites stop running ahead while this many of their outputs wait for their turn. */
export const MAX_HELD = 8192;
/** How many jobs may pass without the caller hearing of it. */
const QUIET = 256;

/** An output with the index of its job; or without one, word that all earlier jobs are done. */
export type Placed<T> = readonly [job: number, output?: T];

/** One site's jobs. */
interface Lane<T> {
  readonly jobs: number[];
  at: number;
  current?: Iterator<T | Wait>;
  pending?: Pending;
}

/**
 * Does jobs, of which the k-th belongs to `sites[k]`, and gives their outputs as if they were done one by one.
 * That is how they are done until one waits for a device. Then later jobs of other sites go on until they wait
 * too, and all their programs are sent at once. A site's job starts only when its last has ended.
 */
export function* interleave<T>(
  sites: readonly string[],
  start: (job: number) => Iterable<T | Wait>,
): Generator<Placed<T>> {
  for (let job = 0; job < sites.length; job++) {
    const current = start(job)[Symbol.iterator]();
    let next = current.next();
    for (; !next.done && !(next.value instanceof Wait); next = current.next()) yield [job, next.value];
    if (!next.done) {
      const pending = (next.value as Wait<Pending>).token;
      job = yield* together(sites, start, job, { jobs: [], at: 0, current, pending });
    } else if (job % QUIET === QUIET - 1) yield [job];
  }
}

/** The same for callers that want only the outputs. */
export function* inOrder<T>(
  sites: readonly string[],
  start: (job: number) => Iterable<T | Wait>,
): Generator<T> {
  for (const [, output] of interleave(sites, start)) if (output !== undefined) yield output;
}

/** Does the jobs from `first` on, as far as they belong to one batch of sites. Returns the last of them. */
function* together<T>(
  sites: readonly string[],
  start: (job: number) => Iterable<T | Wait>,
  first: number,
  begun: Lane<T>,
): Generator<Placed<T>, number> {
  const lanes = new Map([[sites[first], begun]]);
  let end = first;
  for (; end < sites.length && (lanes.has(sites[end]) || lanes.size < MAX_BATCH); end++) {
    const lane = lanes.get(sites[end]) ?? { jobs: [], at: 0 };
    lane.jobs.push(end);
    lanes.set(sites[end], lane);
  }
  const held = new Map<number, T[]>();
  let size = 0;

  const isBlocked = ({ pending }: Lane<T>): boolean => pending !== undefined && !pending.outcome;
  function step(lane: Lane<T>): void {
    const job = lane.jobs[lane.at];
    const next = (lane.current ??= start(job)[Symbol.iterator]()).next();
    if (next.done) [lane.current, lane.at] = [undefined, lane.at + 1];
    else if (next.value instanceof Wait) lane.pending = next.value.token as Pending;
    else {
      if (!held.get(job)?.push(next.value)) held.set(job, [next.value]);
      size++;
    }
  }

  for (let job = first; job < end; job++) {
    const head = lanes.get(sites[job]) as Lane<T>;
    for (;;) {
      for (const output of held.get(job) ?? []) {
        size--;
        yield [job, output];
      }
      held.delete(job);
      if (head.jobs[head.at] !== job) break;
      if (isBlocked(head)) {
        for (const lane of lanes.values())
          while (lane.at < lane.jobs.length && !isBlocked(lane) && size < MAX_HELD) step(lane);
        sendAll([...lanes.values()].filter(isBlocked).flatMap(({ pending }) => pending ?? []));
        yield [job];
      }
      step(head);
    }
  }
  return end - 1;
}

function sendAll(waiting: readonly Pending[]): void {
  let [batch, bytes]: [Pending[], number] = [[], 0];
  for (const pending of waiting) {
    const own = [...pending.program.uploads.values()].reduce((sum, { byteLength }) => sum + byteLength, 0);
    if (bytes + own > MAX_UPLOAD) {
      send(batch);
      [batch, bytes] = [[], 0];
    }
    batch.push(pending);
    bytes += own;
  }
  send(batch);
}
