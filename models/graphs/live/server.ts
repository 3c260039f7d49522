import type { ClassChange } from '../../../records/graphs.js';
import { assess, type Assessment, reachOf } from '../classifier.js';
import { UNLABELLED } from '../graph.js';
import type { LiveGraph } from '../live-graph.js';
import { evidenceOfFall } from './evidence.js';
import { neighbourhood } from './neighbourhood.js';
import { Published, type SavedClasses } from './published.js';
import { servingModel, type State } from './state.js';
import { isSetAside, type Trained, withoutLabels } from './versions.js';

/** A prediction looks at no more nodes than this, and this many more for each node that is predicted with it. */
const [ROOM, ROOM_EACH] = [3000, 32];
/** In nodes looked at: what each event earns for predictions, the most that is saved up, and a batch's own cost. */
const CREDIT = { earned: 4, most: 20_000, batch: 100 };
/** No node waits for more events than this, or than this share of the nodes if that is more. */
const [LONGEST_WAIT, LONGEST_SHARE] = [256, 0.25];

/** Predicts changed nodes with the serving model, and keeps score of how it does on fresh labels. */
export class Server {
  readonly published: Published;
  /** How many changes of class it has given since it was made. */
  news = 0;
  private faulty?: Trained;

  constructor(
    private readonly graph: LiveGraph,
    private readonly state: State,
    private readonly around: { readonly site: string; warn(message: string): void },
    saved?: SavedClasses,
  ) {
    this.published = new Published(graph, saved);
  }

  /** Takes what `apply` gave for the last event. */
  notice(touched: readonly number[]): void {
    const { state, graph, published } = this;
    state.credit = Math.min(CREDIT.most, state.credit + CREDIT.earned);
    state.waited++;
    for (const slot of touched) {
      if (graph.ids[slot] === null) {
        state.stale.delete(slot);
        published.forget(slot);
        continue;
      }
      state.stale.add(slot);
      if (graph.labelledAt[slot] !== graph.version || graph.given[slot] === UNLABELLED) continue;
      if (graph.trusted[slot] && state.since) state.since.feedbackAt ??= state.time;
      if (published.classOf(slot) !== UNLABELLED) this.weigh(published.classOf(slot) === graph.given[slot]);
    }
  }

  /** Whether to predict now. A live run is told when it has caught up, and one on files goes by its credit. */
  due(live: boolean): boolean {
    const { waited, credit } = this.state;
    return waited >= Math.max(LONGEST_WAIT, LONGEST_SHARE * this.graph.size) || (!live && credit > 0);
  }

  *predict(): Generator<ClassChange> {
    const { state, graph } = this;
    const [model, seeds] = [servingModel(state), [...state.stale]];
    state.stale.clear();
    state.waited = 0;
    const found = model && seeds.length > 0 && this.assessAround(seeds, model);
    if (!found) return;
    state.credit = Math.max(0, state.credit) - CREDIT.batch - found.label.length;
    for (const [node, slot] of seeds.entries()) yield* this.publish(slot, found, node, graph.version);
  }

  /** A certificate is always news. */
  *publish(
    slot: number,
    found: Assessment,
    node: number,
    graphVersion: number,
    survives = -1,
  ): Generator<ClassChange> {
    const { graph, published, state } = this;
    const [model, given] = [servingModel(state), graph.given[slot]];
    if (!model) return;
    const previous = graph.classes[published.classOf(slot)] as string | undefined;
    const changed = published.update(slot, found, node, model);
    // A node that came with its label had no class to compare that with. Instead: did the model add to its doubt?
    if (previous === undefined && given !== UNLABELLED && graph.labelledAt[slot] > model.encoding.version)
      this.weigh(given < model.encoding.classes && found.doubt[node] <= model.classifier.noise);
    const certified = survives >= 0 && published.classOf(slot) === found.label[node];
    const prediction = (changed || certified) && published.prediction(slot);
    if (!prediction) return;
    this.news++;
    yield {
      time: state.time,
      offset: state.offset,
      site: this.around.site,
      ...prediction,
      ...(previous !== undefined && { previous }),
      ...(certified && { certified: survives }),
      modelVersion: state.serving as number,
      graphVersion,
    };
  }

  private weigh(agrees: boolean): void {
    const [{ since }, model] = [this.state, servingModel(this.state)];
    if (since && model) since.fall = Math.max(0, since.fall + evidenceOfFall(agrees, model.usual));
  }

  /** The seeds' classes, and then those of the part of the graph around them. */
  private assessAround(seeds: readonly number[], model: Trained): Assessment | undefined {
    const { graph } = this;
    const { classifier, encoding, setAside } = model;
    try {
      const limit = ROOM + ROOM_EACH * seeds.length;
      const { problem, slots } = neighbourhood(graph, seeds, { reach: reachOf(classifier), limit, encoding });
      const believed = withoutLabels(problem, (node) => isSetAside(graph, slots[node], setAside));
      return assess(
        classifier,
        believed,
        Array.from(slots, (slot) => graph.ids[slot] as string),
      );
    } catch (error) {
      // To throw would cost the site its graph, which is kept nowhere else.
      if (this.faulty !== model)
        this.around.warn(
          `changed nodes wait for the next training, as predicting failed: ${(error as Error).message}`,
        );
      this.faulty = model;
      return undefined;
    }
  }
}
