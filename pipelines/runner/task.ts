import { decodeState, encodeState } from '../../connectors/store/codec.js';
import type { SavedState } from '../../connectors/store/types.js';
import { DISTRUST, type Distrust } from '../../records/causes.js';
import type { Step } from '../../records/counts.js';
import { Wait } from '../../records/devices.js';
import { InputError } from '../../records/errors.js';
import type { Logger, Machine } from '../../records/ports.js';
import type { SiteStatus } from '../../records/status.js';
import { Aside, DEAD_LETTERS, Rejection } from '../../records/streams.js';
import { deadLetterOf } from './dead-letters.js';
import type { Stage, StateChange, Topology } from './types.js';

/** The name under which the task saves its own state: its latest time, its waiting records, and its verdicts. */
const OWN = '$task';

export type Output = readonly [stream: string, records: readonly unknown[]];

interface Node {
  readonly stage: Stage;
  /** Absent once the operator has failed for this site. */
  machine?: Machine<unknown, unknown>;
  changed: boolean;
}

/** What all the tasks of a thread share. */
export interface TaskContext extends Topology {
  readonly log: Logger;
  /** Records made, by operator. */
  readonly made: Map<string, number>;
}

/**
 * One site's operators. A record goes depth first: an operator makes its next output only when the last has
 * gone all the way downstream, so nothing piles up between operators, and the caller can stop at any output.
 */
export class Task {
  backlog: [source: string, record: unknown][] = [];
  /** Clock time of the last record. */
  heardAt = Date.now();
  private readonly nodes: Node[];
  private readonly readers = new Map<string, Node[]>();
  /** By the operator that judged: the counters that the filters which it reads are to leave out. */
  private readonly verdicts: Map<string, Distrust['counters']>;
  private latest = -Infinity;
  private failure?: string;
  private moved = false;

  constructor(
    private readonly site: string,
    private readonly context: TaskContext,
    states: readonly SavedState[],
  ) {
    const saved = (name: string): unknown => {
      const state = states.find(({ component }) => component === name);
      return state && decodeState(state.bytes);
    };
    const own = saved(OWN) as
      (Pick<Task, 'backlog'> & { latest: number; verdicts?: Task['verdicts'] }) | undefined;
    [this.backlog, this.latest] = [own?.backlog ?? [], own?.latest ?? -Infinity];
    // A verdict goes when its operator, or that operator's state, does.
    const kept = new Set(states.map(({ component }) => component));
    this.verdicts = new Map([...(own?.verdicts ?? [])].filter(([judge]) => kept.has(judge)));
    this.nodes = context.stages.map((stage) => ({ stage, changed: false }));
    for (const node of this.nodes) {
      for (const stream of node.stage.from)
        this.readers.set(stream, [...(this.readers.get(stream) ?? []), node]);
      try {
        node.machine = node.stage.create(site, saved(node.stage.name));
      } catch (error) {
        this.fail(node, error);
        // Its saved state was not touched, and may serve once the cause is mended.
        node.changed = false;
      }
    }
  }

  feed(source: string, record: unknown): Iterable<Output | Wait> {
    this.moved = true;
    const { time } = record as { time?: unknown };
    if (typeof time === 'number' && time > this.latest) this.latest = time;
    return this.deliver(source, record);
  }

  *idle(now: number): Generator<Output | Wait> {
    for (const node of this.nodes) {
      if (node.machine?.idle)
        yield* this.run(node, (machine) => machine.idle?.(now - this.heardAt) ?? [], undefined, false);
    }
  }

  goLive(): void {
    for (const { machine } of this.nodes) machine?.goLive?.();
  }

  *settle(): Generator<Output | Wait> {
    for (const node of this.nodes)
      if (node.machine?.settle)
        yield* this.run(node, (machine) => machine.settle?.() ?? [], undefined, false);
  }

  close(): void {
    for (const { machine } of this.nodes) machine?.close?.();
  }

  *flush(): Generator<Output | Wait> {
    for (const node of this.nodes)
      if (node.machine) yield* this.run(node, (machine) => machine.flush(), undefined, true);
  }

  get changed(): boolean {
    return this.nodes.some(({ changed }) => changed);
  }

  save(): StateChange[] {
    const { site, backlog } = this;
    const changes = this.nodes
      .filter(({ changed, machine }) => changed && (!machine || machine.save))
      .map(({ stage, machine }) => ({
        component: stage.name,
        site,
        bytes: machine && encodeState(machine.save?.()),
      }));
    for (const node of this.nodes) node.changed = false;
    if (this.moved || backlog.length > 0)
      changes.push({
        component: OWN,
        site,
        bytes: encodeState({ backlog, latest: this.latest, verdicts: this.verdicts }),
      });
    this.moved = false;
    return changes;
  }

  status(): SiteStatus {
    const gauges = this.nodes.flatMap(({ stage, machine }) =>
      machine?.gauges ? [[stage.name, machine.gauges()] as const] : [],
    );
    return {
      latest: this.latest,
      backlog: this.backlog.length,
      gauges: Object.fromEntries(gauges),
      devices: this.nodes.flatMap(({ machine }) => machine?.device?.() ?? []),
      failure: this.failure,
    };
  }

  private *deliver(stream: string, record: unknown): Generator<Output | Wait> {
    for (const node of this.readers.get(stream) ?? []) {
      if (node.machine)
        yield* this.run(node, (machine) => machine.push(this.judged(node, record)), record, true);
      else
        yield this.reject(
          node,
          new Rejection('failed', `the operator has stopped for this site: ${this.failure}`, record),
        );
    }
  }

  /** The one way back up a pipeline: a step carries the verdicts on earlier ones into its filter. */
  private judged({ stage }: Node, record: unknown): unknown {
    if (this.verdicts.size === 0) return record;
    const judges = this.readers.get(stage.name) ?? [];
    const counters = judges.flatMap((judge) => [...(this.verdicts.get(judge.stage.name) ?? [])]);
    return counters.length > 0 ? { ...(record as Step), distrusted: new Map(counters) } : record;
  }

  private *run(
    node: Node,
    produce: (machine: Machine<unknown, unknown>) => Iterable<unknown>,
    input: unknown,
    changes: boolean,
  ): Generator<Output | Wait> {
    const { exported, made } = this.context;
    const { name, outputs } = node.stage;
    node.changed ||= changes;
    // Downstream operators catch their own faults, so whatever is caught here is this one's.
    try {
      for (const record of node.machine ? produce(node.machine) : []) {
        node.changed = true;
        if (record instanceof Wait) {
          yield record;
          continue;
        }
        if (record instanceof Rejection) {
          yield this.reject(node, record);
          continue;
        }
        if (record instanceof Aside && record.stream === DISTRUST) {
          const { counters } = record.record as Distrust;
          if (counters.size > 0) this.verdicts.set(name, new Map(counters));
          else this.verdicts.delete(name);
          this.moved = true;
          continue;
        }
        if (record instanceof Aside) {
          // One that names an output of its operator is a row of that stream, like any other.
          if (!outputs.has(record.stream) || exported.has(record.stream))
            yield [record.stream, [record.record]];
          yield* this.deliver(record.stream, record.record);
          continue;
        }
        made.set(name, (made.get(name) ?? 0) + 1);
        if (exported.has(name)) yield [name, [record]];
        if (this.readers.has(name)) yield* this.deliver(name, record);
        for (const [stream, rowsOf] of outputs) {
          const rows = rowsOf(record as never);
          if (exported.has(stream) && rows.length > 0) yield [stream, rows];
          if (this.readers.has(stream)) for (const row of rows) yield* this.deliver(stream, row);
        }
      }
    } catch (error) {
      this.fail(node, error);
      yield this.reject(node, new Rejection('failed', this.failure ?? '', input));
    }
  }

  private reject({ stage }: Node, rejection: Rejection): Output {
    if (this.context.strict) throw new InputError(rejection.reason, rejection.place);
    return [DEAD_LETTERS, [deadLetterOf(stage.name, rejection, this.site)]];
  }

  /** A machine that threw may be half way through a change, so its state is given up. */
  private fail(node: Node, error: unknown): void {
    if (this.context.strict) throw error;
    this.failure = error instanceof Error ? error.message : String(error);
    node.machine?.close?.();
    node.machine = undefined;
    this.verdicts.delete(node.stage.name);
    node.changed = true;
    const fields = {
      site: this.site,
      operator: node.stage.name,
      ...(error instanceof InputError ? { cause: this.failure } : { err: error }),
    };
    this.context.log.error(
      fields,
      'an operator failed for one site; its records there become dead letters until the next start',
    );
  }
}
