import { InputError } from '../../../records/errors.js';
import type { ClassBoard, ClassChange, ModelVersion } from '../../../records/graphs.js';
import type { Gauges, Machine } from '../../../records/ports.js';
import { Rejection, type Row } from '../../../records/streams.js';
import { LiveGraph } from '../live-graph.js';
import { drawGraph } from './board.js';
import { readEvent } from './events.js';
import { GraphFull } from './limits.js';
import type { ClassifierSettings } from './options.js';
import { type Moment, PAUSE, triggerOf } from './schedule.js';
import { Server } from './server.js';
import {
  copyOf,
  firstState,
  FORMAT,
  type Pending,
  readSaved,
  servingModel,
  type SavedClassifier,
  type State,
} from './state.js';
import type { Job, Result, Ticket, Trained } from './versions.js';

/** `readyTensors` must have resolved before a machine is made. */
export { readyTensors } from '../../../compute/tensors.js';

export { checkMethod } from '../methods/index.js';

const HISTORY = 100;
/** A run on files adopts a training's outcome at most this many events after it began. */
const LAG = 100;

export type Said = ClassChange | ModelVersion;

export const isVersion = (said: Said): said is ModelVersion => 'trigger' in said;

export interface Surroundings {
  /** Hands a job to another thread. */
  train(job: Job): Ticket;
  warn(message: string): void;
}

/**
 * One site's graph and models. Until `goLive`, all that it says depends on the events alone: it waits for a
 * training at a point that they fix. After that it never waits, but for `flush`.
 */
export class ClassifierMachine implements Machine<Row, Said> {
  private readonly graph: LiveGraph;
  private readonly server: Server;
  private readonly state: State;
  private ticket?: Ticket;
  private live = false;

  constructor(
    private readonly settings: ClassifierSettings,
    private readonly site: string,
    private readonly around: Surroundings,
    saved?: unknown,
  ) {
    const last = readSaved(saved);
    this.graph = new LiveGraph(last?.graph);
    this.state = last ? copyOf(last.state) : firstState();
    this.server = new Server(this.graph, this.state, { site, warn: around.warn }, last?.classes);
  }

  get training(): boolean {
    return this.state.pending !== undefined;
  }

  /** Differs whenever the board would. */
  get revision(): string {
    const { graph, state, server, training } = this;
    return [graph.version, state.latest, state.serving, server.news, training].join();
  }

  goLive(): void {
    this.live = true;
  }

  *push(row: Row): Generator<Said | Rejection> {
    const { state, graph, settings } = this;
    const since = (state.since ??= { time: row.time, changes: 0, fall: 0 });
    if (state.pending) {
      const lag = graph.version - state.pending.job.graph.version;
      const due = lag >= Math.min(LAG, (settings.changes ?? LAG) - 1) || row.time - since.time >= PAUSE;
      // A rollback must find the version that the events before it have made.
      if (this.live || due || row.rollback) yield* this.adopt(!this.live);
    }
    try {
      const event = readEvent(row);
      if ('rollback' in event) return yield* this.rollBack(event.rollback, row);
      const known = graph.classes.length;
      const touched = graph.apply(event);
      if (graph.classes.length > known) since.feedbackAt ??= row.time;
      [state.time, state.offset] = [row.time, row.offset];
      for (const slot of touched) state.pending?.touched.add(slot);
      since.changes += Math.sign(touched.length);
      this.server.notice(touched);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return yield new Rejection(
        error instanceof GraphFull ? 'limit' : 'invalid',
        error.reason,
        row,
        row.place,
      );
    }
    if (this.server.due(this.live)) yield* this.settle();
    this.begin('event', row.time);
  }

  /** Predicts the nodes that have changed. */
  settle(): Iterable<Said> {
    return this.server.predict();
  }

  *idle(quiet: number): Generator<Said> {
    yield* this.settle();
    yield* this.adopt(false);
    this.begin('tick', this.state.time + quiet);
  }

  /** With `wait` off, it is to be called until `training` is false. */
  *flush(wait = true): Generator<Said> {
    yield* this.settle();
    do {
      yield* this.adopt(wait);
      this.begin('end', this.state.time);
    } while (wait && this.training);
    const lacking = this.training || this.model ? undefined : this.lacking();
    if (lacking) this.around.warn(`no node has a class: ${lacking}`);
  }

  save(): SavedClassifier {
    return {
      format: FORMAT,
      graph: this.graph.save(),
      classes: this.server.published.save(),
      state: copyOf(this.state),
    };
  }

  gauges(): Gauges {
    return { held: this.state.stale.size };
  }

  close(): void {
    this.ticket?.cancel();
    this.ticket = undefined;
  }

  board(): ClassBoard {
    const { time, serving, history, kept } = this.state;
    const first = history.at(-1)?.reason ?? 'the first model is being trained';
    return {
      site: this.site,
      time,
      waiting: this.model ? undefined : (this.lacking() ?? first),
      training: this.training,
      serving,
      versions: [...history],
      kept: [...kept.keys()],
      ...drawGraph(this.graph, this.server.published),
    };
  }

  private get model(): Trained | undefined {
    return servingModel(this.state);
  }

  /** Why nothing can be trained, if that is so. */
  private lacking(): string | undefined {
    const classes = this.graph.labelCounts.filter((count) => count > 0).length;
    if (classes >= 2) return undefined;
    return `training needs labels of two classes, and ${classes ? 'all are of one' : 'there are none'}`;
  }

  private begin(kind: Moment['kind'], time: number): void {
    const { state, graph, settings, model } = this;
    if (state.pending || !state.since || time < state.heldUntil) return;
    const moment = { kind, time, size: graph.size + graph.edges.count, serving: model !== undefined };
    const trigger = triggerOf(settings, state.since, moment);
    if (!trigger || this.lacking()) return;
    const { method, options, certify } = settings;
    const job = {
      method,
      options,
      certify,
      seed: settings.seed + state.latest,
      graph: graph.save(),
      serving: model,
    };
    state.pending = { job, trigger, touched: new Set() };
    state.since = { time: state.time, changes: 0, fall: 0 };
    state.heldUntil = -Infinity;
    this.ticket = this.around.train(job);
  }

  private *adopt(wait: boolean): Generator<Said> {
    const { pending } = this.state;
    const result = pending && (this.ticket ??= this.around.train(pending.job)).result(wait);
    if (!result) return;
    // What changed meanwhile is first the old model's to predict.
    yield* this.settle();
    this.state.pending = this.ticket = undefined;
    yield* this.conclude(pending, result);
  }

  private *conclude({ job, trigger, touched }: Pending, result: Result): Generator<Said> {
    const { state, graph, settings } = this;
    const head = { version: ++state.latest, graphVersion: job.graph.version, trigger };
    if ('failure' in result) {
      const reason = `the training failed: ${result.failure}`;
      this.around.warn(reason);
      return yield this.note({ ...head, method: job.method, promoted: false, heldOut: 0, reason });
    }
    const { verdict, trained, classes, warning } = result;
    if (warning) this.around.warn(warning);
    if (trained) {
      state.kept.set((state.serving = head.version), trained);
      for (const version of [...state.kept.keys()].slice(0, -settings.keep)) state.kept.delete(version);
      if (state.since) state.since.fall = 0;
    }
    yield this.note({ ...head, ...verdict, promoted: trained !== undefined });
    for (const [node, slot] of classes.slots.entries()) {
      const survives = touched.size === 0 ? classes.survives?.[node] : undefined;
      if (!touched.has(slot)) yield* this.server.publish(slot, classes, node, head.graphVersion, survives);
    }
    for (const slot of trained ? touched : []) if (graph.ids[slot] !== null) state.stale.add(slot);
    yield* this.settle();
  }

  private *rollBack(version: number, { time, offset }: Row): Generator<Said> {
    const { state, graph } = this;
    const model = state.kept.get(version);
    if (!model)
      throw new InputError(
        `there is no version ${version} to roll back to; those kept are: ${[...state.kept.keys()].join(', ') || 'none'}`,
      );
    this.close();
    Object.assign(state, {
      time,
      offset,
      serving: version,
      pending: undefined,
      heldUntil: time + this.settings.hold,
    });
    yield this.note({
      version,
      graphVersion: model.encoding.version,
      method: model.classifier.model.method,
      trigger: 'rollback',
      promoted: true,
      heldOut: 0,
      reason: 'rolled back on request',
    });
    graph.ids.forEach((id, slot) => id !== null && state.stale.add(slot));
    yield* this.settle();
  }

  private note(fields: Record<string, unknown>): ModelVersion {
    const { time, offset, history } = this.state;
    const version = { time, offset, site: this.site, ...fields } as ModelVersion;
    if (history.push(version) > HISTORY) history.shift();
    return version;
  }
}
