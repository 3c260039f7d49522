import { InputError } from '../../../records/errors.js';
import type { ClassBoard, ClassChange, GraphEvent, ModelVersion } from '../../../records/graphs.js';
import type { Gauges, Machine } from '../../../records/ports.js';
import { Rejection, type Row } from '../../../records/streams.js';
import type { Assessment } from '../classifier.js';
import { UNLABELLED } from '../graph.js';
import { LiveGraph } from '../live-graph.js';
import { drawGraph } from './board.js';
import { readEvent } from './events.js';
import { evidenceOfFall } from './evidence.js';
import { GraphFull } from './limits.js';
import type { ClassifierSettings } from './options.js';
import { Published } from './published.js';
import { type Moment, PAUSE, type Since, triggerOf } from './schedule.js';
import { assessAround } from './serving.js';
import {
  copyOf,
  firstState,
  FORMAT,
  type Pending,
  readSaved,
  type SavedClassifier,
  type State,
} from './state.js';
import type { Job, Result, Ticket, Trained } from './versions.js';

/** `readyTensors` must have resolved before a machine is made. */
export { readyTensors } from '../../../compute/tensors.js';

const HISTORY = 100;
/** A run on files adopts a training's outcome at most this many events after it began. */
const LAG = 100;
/** In nodes looked at: what each event earns for predictions, the most that is saved up, and a batch's own cost. */
const CREDIT = { earned: 4, most: 20_000, batch: 100 };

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
  private readonly published: Published;
  private readonly state: State;
  private ticket?: Ticket;
  private live = false;
  /** Rises whenever the board would look different. */
  revision = 0;

  constructor(
    private readonly settings: ClassifierSettings,
    private readonly site: string,
    private readonly around: Surroundings,
    saved?: unknown,
  ) {
    const last = readSaved(saved);
    this.graph = new LiveGraph(last?.graph);
    this.published = new Published(this.graph, last?.classes);
    this.state = last ? copyOf(last.state) : firstState(CREDIT.most);
  }

  get training(): boolean {
    return this.state.pending !== undefined;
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
      this.apply(event, row, since);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return yield new Rejection(
        error instanceof GraphFull ? 'limit' : 'invalid',
        error.reason,
        row,
        row.place,
      );
    }
    state.credit = Math.min(CREDIT.most, state.credit + CREDIT.earned);
    const overdue = ++state.waited >= Math.max(256, graph.size / 4);
    if (overdue || (!this.live && state.credit > 0)) yield* this.settle();
    this.begin('event', row.time);
  }

  /** Predicts the nodes that have changed. */
  *settle(): Generator<Said> {
    const { state, graph, model } = this;
    const seeds = [...state.stale];
    state.stale.clear();
    state.waited = 0;
    if (!model || seeds.length === 0) return;
    const found = assessAround(graph, seeds, model);
    state.credit = Math.max(0, state.credit) - CREDIT.batch - found.label.length;
    for (const [node, slot] of seeds.entries()) yield* this.publish(slot, found, node, graph.version);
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
      classes: this.published.save(),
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
      ...drawGraph(this.graph, this.published),
    };
  }

  private get model(): Trained | undefined {
    return this.state.kept.get(this.state.serving ?? 0);
  }

  /** Why nothing can be trained, if that is so. */
  private lacking(): string | undefined {
    const classes = this.graph.labelCounts.filter((count) => count > 0).length;
    if (classes >= 2) return undefined;
    return `training needs labels of two classes, and ${classes ? 'all are of one' : 'there are none'}`;
  }

  private apply(event: GraphEvent, { time, offset }: Row, since: Since): void {
    const { state, graph, published, model } = this;
    const touched = graph.apply(event);
    [state.time, state.offset] = [time, offset];
    for (const slot of touched) {
      state.pending?.touched.add(slot);
      if (graph.ids[slot] !== null) state.stale.add(slot);
      else {
        state.stale.delete(slot);
        published.forget(slot);
      }
    }
    if (touched.length === 0) return;
    since.changes++;
    this.revision++;
    const [slot] = touched;
    if (graph.labelledAt[slot] !== graph.version || graph.given[slot] === UNLABELLED) return;
    if (graph.trusted[slot]) since.feedbackAt ??= time;
    if (model && published.classOf(slot) !== UNLABELLED)
      this.weigh(published.classOf(slot) === graph.given[slot]);
  }

  /** Counts a fresh label for or against drift. */
  private weigh(agrees: boolean): void {
    const { since } = this.state;
    if (since && this.model) since.fall = Math.max(0, since.fall + evidenceOfFall(agrees, this.model.usual));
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
    this.revision++;
  }

  private *adopt(wait: boolean): Generator<Said> {
    const { pending } = this.state;
    const result = pending && (this.ticket ??= this.around.train(pending.job)).result(wait);
    if (!result) return;
    // What changed meanwhile is first the old model's to predict, as it would have been in a quicker run.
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
      if (!touched.has(slot)) yield* this.publish(slot, classes, node, head.graphVersion, survives);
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
    this.revision++;
    return version;
  }

  private *publish(
    slot: number,
    found: Assessment,
    node: number,
    graphVersion: number,
    survives = -1,
  ): Generator<ClassChange> {
    const { graph, published, model, site } = this;
    const { time, offset, serving: modelVersion } = this.state;
    if (!model || modelVersion === undefined) return;
    const previous = graph.classes[published.classOf(slot)] as string | undefined;
    const news = published.update(slot, found, node, model);
    // A node that came with its label had no class to compare that with. Instead: did the model add to its doubt?
    if (
      previous === undefined &&
      graph.given[slot] !== UNLABELLED &&
      graph.labelledAt[slot] > model.encoding.version
    )
      this.weigh(graph.given[slot] < model.encoding.classes && found.doubt[node] <= model.classifier.noise);
    const certified = survives >= 0 && published.classOf(slot) === found.label[node] ? survives : undefined;
    const prediction = (news || certified !== undefined) && published.prediction(slot);
    if (!prediction) return;
    this.revision++;
    yield {
      time,
      offset,
      site,
      ...prediction,
      ...(previous !== undefined && { previous }),
      ...(certified !== undefined && { certified }),
      modelVersion,
      graphVersion,
    };
  }
}
