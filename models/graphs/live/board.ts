import type { ClassBoard } from '../../../records/graphs.js';
import { sum } from '../../sum.js';
import { UNLABELLED } from '../graph.js';
import type { LiveGraph } from '../live-graph.js';
import type { Published } from './published.js';

const [MOST_NODES, MOST_EDGES] = [3000, 10_000];
/** Of a graph that does not fit, suspects take at most this many places, so that there is something around them. */
const MOST_SUSPECTS = 1000;

/** The part of a board that shows the graph. */
export function drawGraph(
  graph: LiveGraph,
  published: Published,
): Pick<ClassBoard, 'classes' | 'totals' | 'nodes' | 'edges'> {
  const { ids, given, trusted, edges } = graph;
  const slots = [...ids.keys()].filter((slot) => ids[slot] !== null);
  const sizes = graph.classes.map(() => 0);
  for (const slot of slots) if (published.classOf(slot) !== UNLABELLED) sizes[published.classOf(slot)]++;
  const suspects = slots
    .filter((slot) => published.doubt(slot) > 0)
    .sort((a, b) => published.doubt(b) - published.doubt(a));

  const order = suspects.slice(0, slots.length > MOST_NODES ? MOST_SUSPECTS : undefined);
  const shown = new Map(order.map((slot, index) => [slot, index]));
  const show = (slot: number): void => void (shown.has(slot) || shown.set(slot, order.push(slot) - 1));
  const most = Math.min(MOST_NODES, slots.length);
  for (let visited = 0, next = 0; order.length < most;) {
    if (visited === order.length) show(slots[next++]);
    else for (const other of edges.around(order[visited++]).keys()) if (order.length < most) show(other);
  }
  const links: [number, number, number][] = [];
  for (const [slot, index] of shown) {
    for (const other of edges.around(slot).keys()) {
      if (links.length === MOST_EDGES) break;
      const end = shown.get(other) ?? -1;
      if (end > index) links.push([index, end, edges.weight(slot, other)]);
    }
  }

  return {
    classes: graph.classes
      .map((label, k) => ({ label, nodes: sizes[k] }))
      .filter(({ nodes }, k) => nodes + graph.labelCounts[k] > 0),
    totals: {
      nodes: slots.length,
      edges: edges.count,
      labels: sum(graph.labelCounts),
      suspects: suspects.length,
    },
    nodes: order.map((slot) => ({
      id: ids[slot] as string,
      ...published.prediction(slot),
      ...(given[slot] !== UNLABELLED && { given: graph.classes[given[slot]], trusted: trusted[slot] === 1 }),
    })),
    edges: links,
  };
}
