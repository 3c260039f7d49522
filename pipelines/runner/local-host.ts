import { setImmediate } from 'node:timers/promises';
import type { SavedState } from '../../connectors/store/types.js';
import { interleave } from '../../models/devices/interleave.js';
import type { Wait } from '../../records/devices.js';
import type { Logger } from '../../records/ports.js';
import { type Output, Task, type TaskContext } from './task.js';
import type { Chunk, Emission, Host, StateChange, Topology, Work } from './types.js';

/** A chunk ends once it has this many records, or has taken this many milliseconds. */
export const CHUNK_RECORDS = 8192;
const CHUNK_TIME = 50;

type Ordered = readonly [order: number, output?: Output];

/** Runs sites on the current thread. Those that wait for a device do so together. */
export class LocalHost implements Host {
  private readonly tasks = new Map<string, Task>();
  private readonly context: TaskContext;
  /** Since the last save, and in this round. */
  private readonly unsaved = new Set<Task>();
  private readonly touched = new Map<string, Task>();
  private live = false;
  private round: Iterator<Ordered> = [].values();

  constructor(topology: Topology, log: Logger) {
    this.context = { ...topology, log, made: new Map() };
  }

  async adopt(site: string, states: readonly SavedState[]): Promise<void> {
    this.tasks.set(site, new Task(site, this.context, states));
    this.touch(site);
  }

  async pull(work?: Work): Promise<Chunk> {
    // Signals and sockets are heard only when the event loop turns, which a run of promises alone never lets it.
    await setImmediate();
    if (work) this.round = work.kind === 'flush' ? this.flush(work) : this.process(work);
    const [emissions, deadline]: [Emission[], number] = [[], performance.now() + CHUNK_TIME];
    for (let size = 0, next = this.round.next(); !next.done; next = this.round.next()) {
      const [order, output] = next.value;
      if (output) {
        const [[stream, records], last] = [output, emissions.at(-1)];
        if (last?.order === order && last.stream === stream && records.length === 1)
          last.records.push(records[0]);
        else emissions.push({ order, stream, records: [...records] });
        size += records.length;
      }
      if (size >= CHUNK_RECORDS || performance.now() > deadline) return { emissions, reached: order };
    }
    const [sites, made] = [
      new Map([...this.touched].map(([site, task]) => [site, task.status()])),
      new Map(this.context.made),
    ];
    this.touched.clear();
    this.context.made.clear();
    return { emissions, reached: Infinity, sites, made };
  }

  async save(): Promise<StateChange[]> {
    const changes = [...this.unsaved].flatMap((task) => task.save());
    this.unsaved.clear();
    return changes;
  }

  async close(): Promise<void> {
    for (const task of this.tasks.values()) task.close();
    this.tasks.clear();
  }

  private touch(site: string): Task {
    const task = this.tasks.get(site) ?? new Task(site, this.context, []);
    if (this.live && !this.touched.has(site)) task.goLive();
    this.tasks.set(site, task);
    this.touched.set(site, task);
    this.unsaved.add(task);
    return task;
  }

  private *process({
    sources,
    sites,
    records,
    order,
    turn = Infinity,
    tick,
    live,
  }: Work & { kind: 'records' }): Generator<Ordered> {
    const [spent, now] = [new Map<Task, number>(), Date.now()];
    if (live && !this.live) for (const task of this.tasks.values()) task.goLive();
    this.live ||= live === true;
    const behind = [...this.tasks].filter(([, { backlog }]) => backlog.length > 0).map(([site]) => site);
    for (const [, output] of interleave<Output>(behind, (k) => this.catchUp(behind[k], turn, now)))
      yield [-1, output];

    let [site, task]: [string?, Task?] = [];
    const timed = turn < Infinity;
    const feed = (i: number): Iterable<Output | Wait> => {
      if (!task || sites[i] !== site) (task = this.touch((site = sites[i]))).heardAt = now;
      if (task.backlog.length > 0 || (timed && (spent.get(task) ?? 0) > turn)) {
        task.backlog.push([sources[i], records[i]]);
        return [];
      }
      const outputs = task.feed(sources[i], records[i]);
      return timed ? charged(outputs, task, spent) : outputs;
    };
    for (const [i, output] of interleave<Output>(sites, feed)) yield [order[i], output];

    const fed = live ? [...this.touched.keys()] : [];
    for (const [, output] of interleave<Output>(fed, (k) => this.touch(fed[k]).settle()))
      yield [Number.MAX_SAFE_INTEGER, output];

    const all = tick ? [...this.tasks.keys()] : [];
    for (const [, output] of interleave<Output>(all, (k) => this.idle(all[k], now, tick?.excused ?? 0)))
      yield [Number.MAX_SAFE_INTEGER, output];
  }

  private *catchUp(site: string, turn: number, now: number): Generator<Output | Wait> {
    const [start, task] = [performance.now(), this.touch(site)];
    const { backlog } = task;
    let done = 0;
    for (; done < backlog.length && performance.now() - start < turn; done++)
      yield* task.feed(...backlog[done]);
    task.backlog = backlog.slice(done);
    task.heardAt = now;
  }

  private *idle(site: string, now: number, excused: number): Generator<Output | Wait> {
    const quiet = this.tasks.get(site) as Task;
    quiet.heardAt = Math.min(now, quiet.heardAt + excused);
    if (quiet.backlog.length > 0) return;
    yield* quiet.idle(now);
    if (quiet.changed) this.touch(site);
  }

  private *flush({ sites, order }: Work): Generator<Ordered> {
    for (const [i, output] of interleave<Output>(sites, (k) => this.touch(sites[k]).flush()))
      yield [order[i], output];
  }
}

/** Adds the time that the outputs take to what the task has spent. */
function* charged<T>(outputs: Iterable<T>, task: Task, spent: Map<Task, number>): Generator<T> {
  const start = performance.now();
  yield* outputs;
  spent.set(task, (spent.get(task) ?? 0) + performance.now() - start);
}
