import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { isWithin, toScreen } from '../map/camera.js';
import '../map/map.css';
import { PALETTES } from '../map/palette.js';
import { type Box, boxOf, type Plane, type Point } from '../map/plane.js';
import { clamp } from '../map/scales.js';
import { Tooltip } from '../map/tooltip.js';
import { useSize } from '../map/use-camera.js';
import { blankSheet } from '../map/use-painting.js';
import { ZoomButtons } from '../map/zoom-buttons.js';
import { percentText, plural } from '../numbers.js';
import { useForceLayout } from './force-layout.js';
import { ClassName } from './marks.js';
import { paintGraph } from './paint-graph.js';
import type { Shown } from './shown.js';
import { usePan } from './use-pan.js';

/** The legend under the map names this many classes. The panel has them all. */
const MAX_KEYS = 7;
/** About the distance between neighbours in a force layout. */
const LINK = 30;
const HELP = 'Nodes by class. The arrows pan, plus and minus zoom, and 0 shows all. Slash finds a node.';

/** The nodes by class: on the plane if there is one, and otherwise as their edges pull them. */
export function GraphMap(props: { shown: Shown; plane?: Plane; only?: string }): JSX.Element {
  const { shown, plane, only } = props;
  const { board, graph, nodes, marks, nameOf } = shown;
  const [surface, canvas] = [useRef<HTMLDivElement>(null), useRef<HTMLCanvasElement>(null)];
  const size = useSize(surface);
  const laidOut = useForceLayout(graph, !plane);
  const points = plane?.points ?? laidOut;
  const box = useMemo((): Box => {
    if (plane) return plane.box;
    const [left, bottom, right, top] = boxOf([[0, 0], ...points.filter((at) => at !== undefined)]);
    return [left - LINK, bottom - LINK, right + LINK, top + LINK];
  }, [points]);

  const [pointer, hover] = useState<Point>();
  const { camera, aim, zoom, handlers } = usePan(box, size, {
    hover,
    tap: (at) => board.go({ node: nodes[nearest(at, 12)]?.id }),
  });
  const spots = useMemo(() => points.map((at) => at && toScreen(at, camera, size)), [points, camera, size]);
  const radius = clamp((plane ? 0.17 * plane.spacing : 0.25 * LINK) * 2 ** camera.zoom, 2.2, 11);
  function nearest([x, y]: Point, slack: number): number {
    let [best, least] = [-1, radius + slack];
    spots.forEach((at, i) => {
      const gap = at ? Math.hypot(at[0] - x, at[1] - y) : Infinity;
      if (gap < least) [best, least] = [i, gap];
    });
    return best;
  }

  const chosen = board.view.value.node;
  const selected = useMemo(() => nodes.findIndex(({ id }) => id === chosen), [nodes, chosen]);
  useLayoutEffect(() => {
    const [at, spot] = [points[selected], spots[selected]];
    if (at && spot && size.width > 0 && !isWithin(spot, size, -20)) aim({ ...camera, x: at[0], y: at[1] });
  }, [chosen]);
  useLayoutEffect(() => {
    const sheet = blankSheet(canvas, { camera, size, palette: PALETTES[board.theme] });
    if (sheet)
      paintGraph(sheet, { nodes, edges: graph.edges, spots, radius, plane, selected, only, marks, nameOf });
  }, [spots, nodes, selected, only, marks]);

  const hovered = pointer && nodes[nearest(pointer, 4)];
  const unplaced = plane ? points.filter((at) => !at).length : 0;
  const { totals } = graph;
  const classes = graph.classes.toSorted((a, b) => b.nodes - a.nodes);
  return (
    <div class="zone-map">
      <div
        class={hovered ? 'zm-surface zm-pointing' : 'zm-surface'}
        ref={surface}
        role="application"
        aria-label={HELP}
        tabIndex={0}
        {...handlers}
      >
        <canvas ref={canvas} />
      </div>
      <div class="zm-notes">
        {nodes.length < totals.nodes && <p>A sample: {plural(nodes.length, 'node')}, suspects first</p>}
        {unplaced > 0 && <p>{plural(unplaced, 'node')} without a position</p>}
      </div>
      <ZoomButtons whole={plane ? 'Fit the site' : 'Fit the graph'} onZoom={zoom} onFit={() => aim()} />
      <div class="zm-foot">
        <div class="zm-strip">
          <ul class="zm-legend" aria-label="Legend">
            {classes.slice(0, MAX_KEYS).map(({ label }) => (
              <li key={label} class={classes.length > 3 ? 'spare' : undefined}>
                <ClassName label={label} marks={marks} />
              </li>
            ))}
            {classes.length > MAX_KEYS && <li class="spare">and {classes.length - MAX_KEYS} more</li>}
            <li>
              <span class="ring given" /> has a label
            </li>
            <li>
              <span class="ring suspect" /> suspect label
            </li>
          </ul>
        </div>
      </div>
      {hovered && (
        <Tooltip
          at={pointer}
          size={size}
          lines={[
            nameOf(hovered.id),
            hovered.label === undefined ? 'No class' : `${hovered.label}, ${percentText(hovered.confidence)}`,
            ...(hovered.given === undefined
              ? []
              : [`Labelled ${hovered.given}${hovered.suspect ? ', which looks wrong' : ''}`]),
          ]}
        />
      )}
    </div>
  );
}
