import { type Sparse, sparseOf, transposed } from '../../../compute/sparse.js';
import { graphOf, type Labels, type Problem, UNLABELLED } from '../graph.js';
import type { SavedEdges } from './edges.js';
import type { SavedRows } from './feature-rows.js';
import { scaledRows, type Scaling, scalingOf } from './scaling.js';

/** By slot: a node's number for as long as it lives, which a later node may take over. */
export interface Nodes {
  /** `null` in a free slot. */
  readonly ids: readonly (string | null)[];
  readonly given: ArrayLike<number>;
  readonly trusted: ArrayLike<number>;
  /** The graph's version when the node came, and when it was last given its label. */
  readonly bornAt: ArrayLike<number>;
  readonly labelledAt: ArrayLike<number>;
}

export interface SavedGraph extends Nodes {
  readonly format: number;
  readonly version: number;
  readonly declared: Uint8Array;
  readonly free: Int32Array;
  readonly classes: readonly string[];
  readonly features: readonly string[];
  readonly rows: SavedRows;
  readonly edges: SavedEdges;
}

/** How a snapshot was put into numbers. With it, a part of any later graph can be shown to a model of that time. */
export interface Encoding {
  readonly version: number;
  readonly classes: number;
  readonly slots: number;
  /** Absent if no node had features. */
  readonly scaling?: Scaling;
}

export interface Snapshot {
  readonly problem: Problem;
  /** By node of the problem. */
  readonly ids: readonly string[];
  readonly slots: Int32Array;
  /** By class. There may be fewer than the problem's two. */
  readonly classes: readonly string[];
  /** How many events the graph had taken. */
  readonly version: number;
  readonly encoding: Encoding;
}

/** It needs only the saved graph, so it can be made on another thread. */
export function snapshotOf(saved: SavedGraph): Snapshot {
  const { version, classes, rows } = saved;
  const slots = Int32Array.from(saved.ids.keys()).filter((slot) => saved.ids[slot] !== null);
  const nodeOf = new Int32Array(saved.ids.length);
  slots.forEach((slot, node) => (nodeOf[slot] = node));

  const { ends, weights } = saved.edges;
  const entries = 2 * weights.reduce((count, weight) => count + Number(weight > 0), 0);
  const [from, to, values] = [new Int32Array(entries), new Int32Array(entries), new Float32Array(entries)];
  for (let edge = 0, k = 0; edge < weights.length; edge++) {
    if (weights[edge] === 0) continue;
    from[k] = to[k + 1] = nodeOf[ends[2 * edge]];
    to[k] = from[k + 1] = nodeOf[ends[2 * edge + 1]];
    values[k] = values[k + 1] = weights[edge];
    k += 2;
  }
  // Transposing sorts each row, so the order in which edges came leaves no trace.
  const edges = transposed(sparseOf(slots.length, slots.length, from, to, values));

  const encoding = {
    version,
    classes: Math.max(2, classes.length),
    slots: saved.ids.length,
    scaling: slots.some((slot) => rows.lengths[slot] > 0)
      ? scalingOf(rows, slots, saved.features.length)
      : undefined,
  };
  const graph = { ...graphOf(edges, featuresOf(saved, rows, slots, encoding)), bare: !encoding.scaling };
  const ids = Array.from(slots, (slot) => saved.ids[slot] as string);
  return {
    problem: { graph, labels: labelsOf(saved, slots, encoding) },
    ids,
    slots,
    classes,
    version,
    encoding,
  };
}

/** The snapshot's problem, as a model with an older encoding is to see it. */
export function encodedAs(saved: SavedGraph, { problem, slots }: Snapshot, encoding: Encoding): Problem {
  const features = featuresOf(saved, saved.rows, slots, encoding);
  return {
    graph: { ...problem.graph, features, bare: !encoding.scaling },
    labels: labelsOf(saved, slots, encoding),
  };
}

/** In a bare graph, a node's column is its slot; but what a model learned of a slot is not for its next holder. */
export function featuresOf(
  { bornAt }: Nodes,
  rows: SavedRows,
  slots: Int32Array,
  encoding: Encoding,
): Sparse {
  if (encoding.scaling) return scaledRows(rows, slots, encoding.scaling);
  const known = slots.map((_, node) => node).filter((node) => bornAt[slots[node]] <= encoding.version);
  const columns = known.map((node) => slots[node]);
  return sparseOf(slots.length, encoding.slots, known, columns);
}

/** A label of a class that is newer than the encoding is left out. */
export function labelsOf(nodes: Nodes, slots: Int32Array, { classes }: Encoding): Labels {
  const given = slots.map((slot) => (nodes.given[slot] < classes ? nodes.given[slot] : UNLABELLED));
  const trusted = Uint8Array.from(slots, (slot, node) =>
    given[node] === UNLABELLED ? 0 : nodes.trusted[slot],
  );
  return { classes, given, trusted };
}
