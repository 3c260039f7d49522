import type { Checkpoint } from '../../connectors/store/types.js';
import { CAUSE_BOARDS, type CauseBoard } from '../../records/causes.js';
import { type FilterFrame, FRAMES } from '../../records/frames.js';
import { BOARDS } from '../../records/graphs.js';
import type { Logger, Sink } from '../../records/ports.js';
import type { NamedBoard } from '../../records/view.js';
import type { RunStatus } from '../../records/status.js';
import { DEAD_LETTERS, type DeadLetter, type Rejection, type Row } from '../../records/streams.js';
import { deadLetterOf } from './dead-letters.js';
import type { Emission } from './types.js';
import { WaitingFrames } from './waiting-frames.js';

/** The most rows that wait to go into the store. Past that the oldest go, as retention would soon drop them. */
const MAX_KEPT_ROWS = 500_000;

interface Outlet {
  readonly name: string;
  readonly from: readonly string[];
  readonly sink: Sink<unknown>;
}

function boardsOf(stream: string, records: readonly unknown[]): readonly NamedBoard[] {
  if (stream === BOARDS) return records as NamedBoard[];
  if (stream !== CAUSE_BOARDS) return [];
  return (records as CauseBoard[]).map((board) => ({ operator: board.diagnosis, board }));
}

/** Hands output to the sinks that read it, counts the dead letters, and gathers what the store is to keep. */
export class Outlets {
  readonly frames: WaitingFrames;
  private readonly boards = new Map<string, NamedBoard>();
  private readonly outlets: Outlet[] = [];
  private readonly refused: DeadLetter[] = [];
  private kept: { stream: string; rows: Row[] }[] = [];
  private keptRows = 0;
  private published = 0;

  constructor(
    private readonly keep: ReadonlySet<string>,
    private readonly status: RunStatus,
    private readonly log: Logger,
  ) {
    this.frames = new WaitingFrames(log);
  }

  add(name: string, from: readonly string[], sink: Sink<unknown>): void {
    this.outlets.push({ name, from, sink });
  }

  reject(sink: string, rejection: Rejection): void {
    this.refused.push(deadLetterOf(sink, rejection));
  }

  /** Whether a sink has made dead letters that are not written yet. */
  get behind(): boolean {
    return this.refused.length > 0;
  }

  async write(emissions: readonly Emission[]): Promise<void> {
    for (const { stream, records } of emissions) {
      if (stream === DEAD_LETTERS) for (const letter of records) this.count(letter as DeadLetter);
      if (stream === FRAMES) for (const frame of records) this.frames.add(frame as FilterFrame);
      for (const named of boardsOf(stream, records))
        this.boards.set(JSON.stringify([named.operator, named.board.site]), named);
      if (this.keep.has(stream)) this.hold(stream, records as Row[]);
    }
    for (const { name, from, sink } of this.outlets) {
      const runs: { stream: string; records: unknown[] }[] = [];
      for (const { stream, records } of emissions) {
        if (!from.includes(stream)) continue;
        if (runs.at(-1)?.stream !== stream) runs.push({ stream, records: [] });
        const run = runs[runs.length - 1].records;
        // A sink is not given its own dead letters, which it would only refuse again.
        for (const record of records)
          if (stream !== DEAD_LETTERS || (record as DeadLetter).component !== name) run.push(record);
      }
      const component = this.status.components.get(name);
      for (const { stream, records } of runs) {
        await sink.write(records, stream);
        if (component) component.records += records.length;
      }
    }
  }

  /** Makes all that was written durable, and gives the sinks' part of a checkpoint. */
  async prepare(): Promise<{ states: [name: string, state: unknown][]; results: Checkpoint['results'] }> {
    let states: [string, unknown][];
    // A sink may refuse a record as it makes it durable, and that dead letter belongs in the same checkpoint.
    do {
      await this.writeRefused();
      states = await Promise.all(
        this.outlets.map(async ({ name, sink }): Promise<[string, unknown]> => [
          name,
          await sink.prepare?.(),
        ]),
      );
    } while (this.behind);
    const results = this.kept;
    [this.kept, this.keptRows] = [[], 0];
    return { states, results };
  }

  /** The latest of each operator and site, since the last call. */
  takeBoards(): NamedBoard[] {
    const boards = [...this.boards.values()];
    this.boards.clear();
    return boards;
  }

  committed(): void {
    for (const { sink } of this.outlets) sink.committed?.();
  }

  async finish(stop: AbortSignal): Promise<void> {
    const outcomes = await Promise.allSettled(this.outlets.map(({ sink }) => sink.finish(stop)));
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }

  async publish(): Promise<void> {
    for (; this.published < this.outlets.length; this.published++)
      await this.outlets[this.published].sink.publish?.();
  }

  async abort(): Promise<void> {
    await Promise.allSettled(this.outlets.slice(this.published).map(({ sink }) => sink.abort()));
  }

  /** After `finish`: the dead letters that sinks made as they finished, which only the store can still take. */
  last(): Checkpoint['results'] {
    const rows = this.refused.splice(0);
    for (const letter of rows) this.count(letter);
    return [{ stream: DEAD_LETTERS, rows }];
  }

  private async writeRefused(): Promise<void> {
    while (this.behind)
      await this.write([{ order: 0, stream: DEAD_LETTERS, records: this.refused.splice(0) }]);
  }

  /** Logs the first of each kind, and then ever more rarely. */
  private count({ component, kind, reason, origin }: DeadLetter): void {
    const kinds = this.status.deadLetters.get(component) ?? new Map<string, number>();
    const total = (kinds.get(kind) ?? 0) + 1;
    this.status.deadLetters.set(component, kinds.set(kind, total));
    if (Number.isInteger(Math.log10(total)))
      this.log.warn({ component, kind, reason, origin, total }, 'dead letter');
  }

  private hold(stream: string, rows: Row[]): void {
    this.kept.push({ stream, rows });
    this.keptRows += rows.length;
    if (this.keptRows <= MAX_KEPT_ROWS) return;
    this.kept = this.kept.slice(this.kept.length >> 1);
    this.keptRows = this.kept.reduce((sum, part) => sum + part.rows.length, 0);
  }
}
