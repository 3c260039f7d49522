import { assess, type Assessment, reachOf } from '../classifier.js';
import type { LiveGraph } from '../live-graph.js';
import { neighbourhood } from './neighbourhood.js';
import { isSetAside, type Trained, withoutLabels } from './versions.js';

/** A prediction looks at no more nodes than this, and this many more for each node that is predicted with it. */
const [ROOM, ROOM_EACH] = [3000, 32];

/** The classes of some nodes, in their order, from the part of the graph around them. The rest of it follows. */
export function assessAround(graph: LiveGraph, seeds: readonly number[], model: Trained): Assessment {
  const { classifier, encoding, setAside } = model;
  const limit = ROOM + ROOM_EACH * seeds.length;
  const { problem, slots } = neighbourhood(graph, seeds, { reach: reachOf(classifier), limit, encoding });
  const believed = withoutLabels(problem, (node) => isSetAside(graph, slots[node], setAside));
  return assess(
    classifier,
    believed,
    Array.from(slots, (slot) => graph.ids[slot] as string),
  );
}
