import type { ClassesView } from '../../class-api.js';
import { isWithin, toScreen } from '../map/camera.js';
import { overlap, type Rect } from '../map/declutter.js';
import { circle, paintLand, pathsOf, type Sheet } from '../map/paint-ground.js';
import { css } from '../map/palette.js';
import type { Plane, Point } from '../map/plane.js';
import type { Marks } from './marks.js';

/** Names are written only while no more nodes than this are in sight. */
const MAX_NAMED = 150;
const MAX_NAME = 24;
/** So few suspects are named even where there is no room. */
const MAX_INSISTING = 5;

export interface Picture extends Pick<ClassesView, 'nodes' | 'edges'> {
  /** On the screen, by node. */
  readonly spots: readonly (Point | undefined)[];
  readonly radius: number;
  /** On a map. Its zones go by the index of the nodes. */
  readonly plane?: Plane;
  readonly selected: number;
  /** The class that stands out. */
  readonly only?: string;
  readonly marks: Marks;
  nameOf(id: string): string;
}

function paintOutlines({ pen, camera, size, palette }: Sheet, picture: Picture, plane: Plane): void {
  const scale = 2 ** camera.zoom;
  pen.save();
  pen.translate(...toScreen([0, 0], camera, size));
  pen.scale(scale, -scale);
  Object.assign(pen, { lineWidth: 1 / scale, strokeStyle: css(palette.text), globalAlpha: 0.22 });
  pathsOf(plane).forEach((path, i) => {
    if (!path) return;
    pen.fillStyle = picture.marks(picture.nodes[i].label).colour;
    pen.fill(path, 'evenodd');
    pen.stroke(path);
  });
  pen.restore();
}

function paintEdges({ pen, size, palette }: Sheet, { spots, edges, selected }: Picture): void {
  for (const own of [false, true]) {
    pen.strokeStyle = own ? css(palette.text, 0.8) : css(palette.muted, edges.length > 1000 ? 0.2 : 0.28);
    // A line of a pixel or less is many times quicker to draw.
    pen.lineWidth = own ? 1.5 : 1 / pen.getTransform().a;
    for (const [a, b] of edges) {
      const [from, to] = [spots[a], spots[b]];
      if (!from || !to || own !== (a === selected || b === selected)) continue;
      if (!own && !isWithin(from, size, 200) && !isWithin(to, size, 200)) continue;
      pen.beginPath();
      pen.moveTo(from[0], from[1]);
      pen.lineTo(to[0], to[1]);
      pen.stroke();
    }
  }
}

function paintNames({ pen, palette, size }: Sheet, picture: Picture, shown: [number, Point][]): void {
  const { nodes, radius, selected, nameOf } = picture;
  const few = shown.length <= MAX_NAMED;
  const crowd = shown.filter(([i]) => nodes[i].suspect).length;
  const taken: Rect[] = few
    ? shown.map(([, [x, y]]) => ({ x: x - radius, y: y - radius, width: 2 * radius, height: 2 * radius }))
    : [];
  Object.assign(pen, { textAlign: 'center', textBaseline: 'top', lineWidth: 3, lineJoin: 'round' });
  pen.font = `11px ${getComputedStyle(pen.canvas).fontFamily}`;
  pen.strokeStyle = css(palette.land, 0.9);
  for (const [i, [x, y]] of shown.toReversed()) {
    if (!few && i !== selected) break;
    const name = [...nameOf(nodes[i].id)];
    const text = name.length > MAX_NAME ? `${name.slice(0, MAX_NAME - 1).join('')}…` : name.join('');
    const ringed = i === selected || nodes[i].suspect;
    const [width, gap] = [pen.measureText(text).width, ringed ? 1.4 * radius + 7 : radius + 4];
    const left = Math.max(2, Math.min(size.width - width - 2, x - width / 2));
    const places = [y + gap, y - gap - 12].map((top) => ({ x: left, y: top, width, height: 12 }));
    const free = places.find((place) => !taken.some((other) => overlap(place, other)));
    const place = free ?? (i === selected || (ringed && crowd <= MAX_INSISTING) ? places[0] : undefined);
    if (!place) continue;
    taken.push(place);
    pen.fillStyle = css(ringed ? palette.text : palette.muted);
    pen.strokeText(text, left + width / 2, place.y);
    pen.fillText(text, left + width / 2, place.y);
  }
}

export function paintGraph(sheet: Sheet, picture: Picture): void {
  const { pen, size, palette } = sheet;
  const { nodes, spots, radius, plane, selected, only, marks } = picture;
  pen.fillStyle = css(palette.land);
  pen.fillRect(0, 0, size.width, size.height);
  if (plane) paintLand(sheet, plane);
  if (plane) paintOutlines(sheet, picture, plane);
  paintEdges(sheet, picture);

  const rank = (i: number): number => (i === selected ? 2 : Number(nodes[i].suspect === true));
  const shown = spots
    .flatMap((at, i): [number, Point][] => (at && isWithin(at, size, 2 * radius) ? [[i, at]] : []))
    .sort(([a], [b]) => rank(a) - rank(b));
  const paths = new Map<string, Path2D>();
  const ring = ([x, y]: Point, reach: number, width: number, colour: string): void => {
    Object.assign(pen, { lineWidth: width, strokeStyle: colour });
    circle(pen, x, y, reach);
    pen.stroke();
  };
  for (const [i, at] of shown) {
    const { label, given, suspect } = nodes[i];
    const { colour, shape } = marks(label);
    const path = paths.get(shape) ?? new Path2D(shape);
    paths.set(shape, path);
    pen.globalAlpha = only === undefined || label === only ? 1 : 0.15;
    pen.save();
    pen.transform(radius, 0, 0, radius, at[0], at[1]);
    pen.fillStyle = colour;
    pen.fill(path);
    if (given !== undefined) {
      Object.assign(pen, { lineWidth: Math.min(0.25, 2 / radius), strokeStyle: css(palette.text) });
      pen.stroke(path);
    }
    pen.restore();
    if (suspect)
      ring(at, 1.4 * radius + Math.min(3, radius / 3), Math.min(2, radius / 3), css(palette.alert));
    pen.globalAlpha = 1;
    if (i === selected) ring(at, 1.4 * radius + 6, 2, css(palette.text));
  }
  paintNames(sheet, picture, shown);
}
