import { InputError, quote } from '../../records/errors.js';
import type { EdgeEvent, GraphEvent, NodeEvent } from '../../records/graphs.js';
import { UNLABELLED } from './graph.js';
import { Edges } from './live/edges.js';
import { FeatureRows } from './live/feature-rows.js';
import { GRAPH_LIMITS, GraphFull, type GraphLimits } from './live/limits.js';
import { type Nodes, type SavedGraph, type Snapshot, snapshotOf } from './live/snapshot.js';

const FORMAT = 1;
const [LEAST_WEIGHT, MOST_WEIGHT] = [1e-12, 1e12];
const MOST_VALUE = 1e37;

/**
 * A graph that events change. A repeated id or edge changes the one that is there. An edge to an unknown id makes
 * a node without features, which goes again with its last edge unless an event has named it since. A loop, and the
 * removal of what is not there, change nothing.
 */
export class LiveGraph implements Nodes {
  /** How many events it has taken. */
  version: number;
  readonly ids: (string | null)[];
  readonly given: number[];
  readonly trusted: number[];
  readonly bornAt: number[];
  readonly labelledAt: number[];
  /** Classes and features keep their numbers for good, so that an older model's weights still fit. */
  readonly classes: string[];
  /** By class: how many nodes have it as their label. */
  readonly labelCounts: number[];
  readonly rows: FeatureRows;
  readonly edges: Edges;
  private readonly features: Map<string, number>;
  private readonly slots = new Map<string, number>();
  private readonly declared: number[];
  private readonly free: number[];

  constructor(
    saved?: SavedGraph,
    private readonly limits: GraphLimits = GRAPH_LIMITS,
  ) {
    if (saved && saved.format !== FORMAT)
      throw new InputError(
        `the saved graph has the format ${saved.format}, and this version reads ${FORMAT}`,
      );
    const columns = [
      saved?.given,
      saved?.trusted,
      saved?.bornAt,
      saved?.labelledAt,
      saved?.declared,
      saved?.free,
    ];
    [this.given, this.trusted, this.bornAt, this.labelledAt, this.declared, this.free] = columns.map(
      (column) => Array.from(column ?? []),
    );
    [this.version, this.ids, this.classes] = [
      saved?.version ?? 0,
      [...(saved?.ids ?? [])],
      [...(saved?.classes ?? [])],
    ];
    [this.rows, this.edges] = [new FeatureRows(saved?.rows), new Edges(saved?.edges)];
    this.features = new Map(saved?.features.map((name, feature) => [name, feature]));
    this.labelCounts = this.classes.map(() => 0);
    for (const label of this.given) if (label !== UNLABELLED) this.labelCounts[label]++;
    this.ids.forEach((id, slot) => id !== null && this.slots.set(id, slot));
  }

  get size(): number {
    return this.slots.size;
  }

  slotOf(id: string): number | undefined {
    return this.slots.get(id);
  }

  /**
   * @returns the slots of the nodes that it added, changed or removed, or whose edges it did
   * @throws InputError if the event is wrong or passes a limit. The graph is then as it was.
   */
  apply(event: GraphEvent): number[] {
    const touched = 'id' in event ? this.applyNode(event) : this.applyEdge(event);
    this.version++;
    return touched;
  }

  snapshot(): Snapshot {
    return snapshotOf(this.save());
  }

  /** A copy, which later events leave alone. */
  save(): SavedGraph {
    return {
      format: FORMAT,
      version: this.version,
      ids: this.ids.slice(),
      given: new Int16Array(this.given),
      trusted: new Uint8Array(this.trusted),
      bornAt: new Float64Array(this.bornAt),
      labelledAt: new Float64Array(this.labelledAt),
      declared: new Uint8Array(this.declared),
      free: new Int32Array(this.free),
      classes: this.classes.slice(),
      features: [...this.features.keys()],
      rows: this.rows.save(),
      edges: this.edges.save(),
    };
  }

  private applyNode({ id, features, label, trusted, remove }: NodeEvent): number[] {
    this.checkText(id, 'id');
    const known = this.slots.get(id);
    if (remove) return known === undefined ? [] : this.remove(known);

    if (trusted && label === undefined) {
      label = known === undefined ? undefined : this.classes[this.given[known]];
      if (label === undefined) throw new InputError(`the node ${quote(id)} has no label to trust`);
    }
    const entries = features && Object.entries(features).filter(([, value]) => value !== 0);
    if (known === undefined) this.checkRoom(this.size + 1, 'nodes');
    if (entries) this.checkFeatures(entries, known === undefined ? 0 : this.rows.size(known));
    if (typeof label === 'string') {
      this.checkText(label, 'label');
      if (!this.classes.includes(label)) this.checkRoom(this.classes.length + 1, 'classes');
    }

    const slot = known ?? this.add(id);
    this.declared[slot] = 1;
    const columns = entries?.map(([name]) => {
      if (!this.features.has(name)) this.features.set(name, this.features.size);
      return this.features.get(name) as number;
    });
    const values = entries?.map(([, value]) => value);
    const described = columns && values && this.rows.set(slot, columns, values);
    const labelled = label !== undefined && this.label(slot, label, trusted ? 1 : 0);
    return known === undefined || described || labelled ? [slot] : [];
  }

  private label(slot: number, label: string | null, trusted: number): boolean {
    if (label !== null && trusted < this.trusted[slot]) return false;
    if (label !== null && !this.classes.includes(label)) this.labelCounts[this.classes.push(label) - 1] = 0;
    const [given, sure] = label === null ? [UNLABELLED, 0] : [this.classes.indexOf(label), trusted];
    // A repeat counts as fresh. If only changed labels did, random ones of two classes would look like a swap.
    this.labelledAt[slot] = this.version + 1;
    if (given === this.given[slot] && sure === this.trusted[slot]) return false;
    if (this.given[slot] !== UNLABELLED) this.labelCounts[this.given[slot]]--;
    if (given !== UNLABELLED) this.labelCounts[given]++;
    [this.given[slot], this.trusted[slot]] = [given, sure];
    return true;
  }

  private applyEdge({ source, target, weight = 1, remove }: EdgeEvent): number[] {
    this.checkText(source, 'source');
    this.checkText(target, 'target');
    if (!remove && !(weight >= LEAST_WEIGHT && weight <= MOST_WEIGHT))
      throw new InputError(`the weight of an edge must be positive, from 1e-12 to 1e12, and not ${weight}`);
    const [a, b] = [this.slots.get(source), this.slots.get(target)];
    const before = a === undefined || b === undefined ? 0 : this.edges.weight(a, b);
    if (source === target || before === (remove ? 0 : Math.fround(weight))) return [];
    if (before === 0) this.checkRoom(this.edges.count + 1, 'edges');
    this.checkRoom(this.size + Number(a === undefined) + Number(b === undefined), 'nodes');

    const ends = [a ?? this.add(source), b ?? this.add(target)];
    this.edges.set(ends[0], ends[1], remove ? 0 : Math.fround(weight));
    for (const end of ends) this.releaseIfUnused(end);
    return ends;
  }

  private add(id: string): number {
    const slot = this.free.pop() ?? this.ids.length;
    this.slots.set(id, slot);
    [this.ids[slot], this.given[slot], this.bornAt[slot]] = [id, UNLABELLED, this.version + 1];
    this.trusted[slot] = this.labelledAt[slot] = this.declared[slot] = 0;
    this.rows.clear(slot);
    return slot;
  }

  private remove(slot: number): number[] {
    const touched = [slot, ...this.edges.around(slot).keys()];
    for (const other of touched) this.edges.set(slot, other, 0);
    this.declared[slot] = 0;
    for (const node of touched) this.releaseIfUnused(node);
    return touched;
  }

  private releaseIfUnused(slot: number): void {
    if (this.declared[slot] || this.edges.around(slot).size > 0) return;
    this.slots.delete(this.ids[slot] as string);
    this.label(slot, null, 0);
    this.ids[slot] = null;
    this.rows.clear(slot);
    this.free.push(slot);
  }

  private checkFeatures(entries: readonly [string, number][], replaced: number): void {
    let names = this.features.size;
    for (const [name, value] of entries) {
      if (typeof value !== 'number' || Math.abs(value) > MOST_VALUE)
        throw new InputError(`the feature ${quote(name)} must be a number between -1e37 and 1e37`);
      if (this.features.has(name)) continue;
      this.checkText(name, 'name of a feature');
      names++;
    }
    this.checkRoom(names, 'features');
    this.checkRoom(this.rows.count - replaced + entries.length, 'values', 'feature values');
  }

  private checkText(text: string, what: string): void {
    if (typeof text !== 'string' || text === '')
      throw new InputError(`the ${what} must be text, and not empty`);
    if (text.length > this.limits.text)
      throw new InputError(`the ${what} ${quote(text)} is longer than ${this.limits.text} characters`);
  }

  private checkRoom(wanted: number, limit: keyof GraphLimits, what: string = limit): void {
    if (wanted > this.limits[limit]) throw new GraphFull(this.limits[limit], what);
  }
}
