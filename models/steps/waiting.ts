/** Records that wait for the watermark, to be taken in time order. Those of one time keep their order. */
export interface Waiting<T> {
  /** A binary heap of the keys of `byTime`, as a bare array so that it can be saved. */
  readonly times: number[];
  readonly byTime: Map<number, T[]>;
  size: number;
}

export const createWaiting = <T>(): Waiting<T> => ({ times: [], byTime: new Map(), size: 0 });

export function wait<T extends { readonly time: number }>(waiting: Waiting<T>, record: T): void {
  const { times, byTime } = waiting;
  const { time } = record;
  waiting.size++;
  const others = byTime.get(time);
  if (others) return void others.push(record);
  byTime.set(time, [record]);
  let at = times.length;
  for (; at > 0 && times[(at - 1) >> 1] > time; at = (at - 1) >> 1) times[at] = times[(at - 1) >> 1];
  times[at] = time;
}

/** The records of the earliest time, if any. */
export const earliest = <T>({ times, byTime }: Waiting<T>): T[] | undefined => byTime.get(times[0]);

export function takeEarliest<T>(waiting: Waiting<T>): T[] {
  const { times, byTime } = waiting;
  const records = earliest(waiting) ?? [];
  byTime.delete(times[0]);
  waiting.size -= records.length;
  const moved = times.pop();
  if (moved === undefined || times.length === 0) return records;
  let at = 0;
  for (let child = 1; child < times.length; child = 2 * at + 1) {
    if (child + 1 < times.length && times[child + 1] < times[child]) child++;
    if (times[child] >= moved) break;
    times[at] = times[child];
    at = child;
  }
  times[at] = moved;
  return records;
}
