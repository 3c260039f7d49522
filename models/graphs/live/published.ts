import type { Prediction } from '../../../records/graphs.js';
import type { Assessment } from '../classifier.js';
import { UNLABELLED } from '../graph.js';
import type { LiveGraph } from '../live-graph.js';
import { withRoom } from './limits.js';
import { isSetAside, type Trained } from './versions.js';

export interface SavedClasses {
  /** By slot: the class plus one, or 0 for none yet. */
  readonly classes: Int32Array;
  readonly confidence: Float32Array;
  /** By slot: the chance that a suspect label is wrong, and 0 for any other. */
  readonly doubt: Float32Array;
}

/** The class that each node was last said to have. */
export class Published {
  private classes: Int32Array;
  private confidence: Float32Array;
  private doubts: Float32Array;

  constructor(
    private readonly graph: LiveGraph,
    saved?: SavedClasses,
  ) {
    this.classes = saved?.classes.slice() ?? new Int32Array();
    this.confidence = saved?.confidence.slice() ?? new Float32Array();
    this.doubts = saved?.doubt.slice() ?? new Float32Array();
  }

  classOf(slot: number): number {
    return (this.classes[slot] ?? 0) - 1;
  }

  doubt(slot: number): number {
    return this.doubts[slot] ?? 0;
  }

  prediction(slot: number): Prediction | undefined {
    const label = this.graph.classes[this.classOf(slot)];
    if (label === undefined) return undefined;
    const confidence = Math.round(1e4 * this.confidence[slot]) / 1e4;
    return { id: this.graph.ids[slot] as string, label, confidence, suspect: this.doubts[slot] > 0 };
  }

  forget(slot: number): void {
    if (slot < this.classes.length) this.classes[slot] = this.doubts[slot] = 0;
  }

  /** A trusted label is its node's class, even one that the model has never met. @returns whether it is news */
  update(slot: number, found: Assessment, node: number, { setAside }: Trained): boolean {
    const { graph } = this;
    const [given, aside] = [graph.given[slot], isSetAside(graph, slot, setAside)];
    let [label, confidence, doubt] = [
      found.label[node],
      found.confidence[node],
      found.suspect[node] && found.doubt[node],
    ];
    if (graph.trusted[slot] && !aside) [label, confidence, doubt] = [given, 1, 0];
    else if (aside && given !== UNLABELLED) doubt = given === label ? 0 : confidence;

    const news = label !== this.classOf(slot) || doubt > 0 !== this.doubt(slot) > 0;
    this.classes = withRoom(this.classes, slot + 1);
    this.confidence = withRoom(this.confidence, slot + 1);
    this.doubts = withRoom(this.doubts, slot + 1);
    [this.classes[slot], this.confidence[slot], this.doubts[slot]] = [label + 1, confidence, doubt];
    return news;
  }

  save(): SavedClasses {
    const { length } = this.graph.ids;
    const [confidence, doubt] = [this.confidence.slice(0, length), this.doubts.slice(0, length)];
    return { classes: this.classes.slice(0, length), confidence, doubt };
  }
}
