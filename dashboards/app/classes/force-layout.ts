import { forceLink, forceManyBody, forceSimulation, forceX, forceY } from 'd3-force';
import { useEffect, useMemo, useState } from 'preact/hooks';
import type { ClassesView } from '../../class-api.js';
import { stillness } from '../map/flow-layer.js';
import type { Point } from '../map/plane.js';

/** The milliseconds of each frame that the layout may take, though a step is never cut short. */
const SLICE = 12;
const COOLING = 0.02;
const COLD = 0.01;
/** With reduced motion, it is drawn only once in so many frames. */
const STILL_FRAMES = 40;

interface Body {
  x?: number;
  y?: number;
}

/**
 * Where each node lies, by its index. The layout settles a little in each frame, so the page stays responsive.
 * Nodes keep their places from one board to the next, and it stirs only as much as the graph has changed.
 */
export function useForceLayout({ nodes, edges }: ClassesView, wanted: boolean): (Point | undefined)[] {
  const held = useMemo(() => ({ bodies: new Map<string, Body>(), heat: 0, edges: 0 }), []);
  const [frame, setFrame] = useState(0);

  useEffect(() => {
    if (!wanted) return;
    const known = nodes.map(({ id }) => held.bodies.get(id));
    const bodies = known.map((body): Body => body ?? {});
    // A new node starts beside a neighbour. The simulation places the rest.
    for (const [a, b] of edges) {
      const [fresh, beside] = known[a] ? [b, known[a]] : [a, known[b]];
      if (known[fresh] || !beside) continue;
      bodies[fresh] = { x: (beside.x ?? 0) + 9 * Math.cos(fresh), y: (beside.y ?? 0) + 9 * Math.sin(fresh) };
    }
    const added = known.filter((body) => !body).length;
    const change = added / (nodes.length || 1) + Math.abs(edges.length - held.edges) / (edges.length || 1);
    held.heat = Math.min(1, Math.max(held.heat, Math.sqrt(change) / 2, change));
    held.bodies = new Map(nodes.map(({ id }, i) => [id, bodies[i]]));
    held.edges = edges.length;
    if (held.heat < COLD && added === 0) return;

    const simulation = forceSimulation(bodies)
      .stop()
      .alpha(held.heat)
      .alphaDecay(COOLING)
      .velocityDecay(0.25)
      .force('link', forceLink(edges.map(([source, target]) => ({ source, target }))))
      .force('charge', forceManyBody().strength(-45).theta(1.2))
      .force('x', forceX().strength(0.06))
      .force('y', forceY().strength(0.1));
    let request = 0;
    const settle = (turn: number): void => {
      const until = performance.now() + SLICE;
      do held.heat = simulation.tick().alpha();
      while (held.heat >= COLD && performance.now() < until);
      if (turn % STILL_FRAMES === 0 || held.heat < COLD || !stillness.matches) setFrame((count) => count + 1);
      if (held.heat >= COLD) request = requestAnimationFrame(() => settle(turn + 1));
    };
    settle(0);
    return () => cancelAnimationFrame(request);
  }, [nodes, edges, wanted]);

  return useMemo(
    () =>
      nodes.map(({ id }) => {
        const { x, y } = held.bodies.get(id) ?? {};
        return x === undefined || y === undefined ? undefined : [x, y];
      }),
    [nodes, frame],
  );
}
