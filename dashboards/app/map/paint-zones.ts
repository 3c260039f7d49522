import { isWithin, legendHeight, toScreen } from './camera.js';
import { declutter, type Rect } from './declutter.js';
import { circle, type Sheet } from './paint-ground.js';
import { css, FULL, mix } from './palette.js';
import { brief, clamp } from './scales.js';
import { reachOf, type Scene, type Spot } from './scene.js';

/** SVG paths around 0, shared with the legend. Each has a shape of its own, so colour is never the only sign. */
export const MARKS = {
  alert: { shape: 'M0-8L8.5 7H-8.5Z', sign: 'M0-2.5V1.5M0 4.2V4.3' },
  fault: { shape: 'M-6-6H6V6H-6Z', sign: 'M-3-3L3 3M3-3L-3 3' },
} as const;

/** As in theme.css. */
const FONT = "-apple-system, BlinkMacSystemFont, 'Segoe UI', Inter, Roboto, system-ui, sans-serif";
const LINE = 15;
const MAX_LETTERS = 24;
/** Square pixels of map for each label. */
const LABEL_AREA = 28_000;
const letters = new Intl.Segmenter();

interface Shown {
  readonly spot: Spot;
  readonly x: number;
  readonly y: number;
}

function shorten(text: string): string {
  if (text.length <= MAX_LETTERS) return text;
  const parts = Array.from(letters.segment(text.slice(0, 200)), ({ segment }) => segment);
  return parts.length > MAX_LETTERS ? `${parts.slice(0, MAX_LETTERS - 1).join('')}…` : parts.join('');
}

/** Moves inside a group go round it. */
function paintLoop({ pen, palette }: Sheet, { spot, x, y }: Shown, width: number): void {
  const radius = reachOf(spot) + 4 + width / 2;
  pen.strokeStyle = pen.fillStyle = css(mix(palette.weak, palette.strong, width / 10));
  pen.lineWidth = width;
  pen.beginPath();
  pen.arc(x, y, radius, 0.9, 2 * Math.PI);
  pen.stroke();
  const head = 2 + 0.8 * width;
  pen.beginPath();
  pen.moveTo(x + radius - head, y - 0.5);
  pen.lineTo(x + radius + head, y - 0.5);
  pen.lineTo(x + radius - 0.2 * head, y + 1.5 * head);
  pen.fill();
}

function paintSpot({ pen, palette }: Sheet, { spot, x, y }: Shown, final: boolean): void {
  const { count, capacity = Infinity, radius, ring } = spot;
  const colour = (count ?? 0) >= FULL * capacity ? palette.full : palette.zone;
  pen.lineWidth = 1;
  circle(pen, x, y, radius);
  if (count !== undefined) {
    pen.fillStyle = css(mix(palette.land, colour, final ? 0.95 : radius < 4 ? 0.7 : 0.45));
    pen.fill();
  }
  if (count === undefined || radius >= 4) {
    const dashed = !final && count !== undefined;
    pen.strokeStyle = css(count === undefined ? palette.muted : final ? palette.land : colour);
    pen.lineWidth = dashed ? 1.5 : 1;
    if (dashed) pen.setLineDash([3.5, 2.5]);
    pen.stroke();
    if (dashed) pen.setLineDash([]);
  }
  if (ring > 0) {
    pen.lineWidth = 1;
    pen.strokeStyle = ring < radius ? css(palette.text) : css(colour, 0.6);
    circle(pen, x, y, ring);
    pen.stroke();
  }
  if (radius >= 14 && count !== undefined) {
    pen.fillStyle = css(!final ? palette.text : colour === palette.full ? [20, 20, 20] : palette.land);
    pen.fillText(brief(count >= 1 ? Math.round(count) : count), x, y + 0.5);
  }
}

function paintMarks({ pen, palette }: Sheet, { spot, x, y }: Shown): void {
  const reach = reachOf(spot);
  if (spot.selected || spot.alerting) {
    pen.lineWidth = 2;
    pen.strokeStyle = css(spot.selected ? palette.text : palette.alert);
    circle(pen, x, y, reach + 3);
    pen.stroke();
  }
  const out = 0.71 * reach + 7;
  for (const [shown, { shape, sign }, colour, side] of [
    [spot.alerting, MARKS.alert, palette.alert, 1],
    [spot.fault, MARKS.fault, palette.text, -1],
  ] as const) {
    if (!shown) continue;
    pen.save();
    pen.translate(x + side * out, y - out);
    pen.lineCap = 'round';
    pen.lineWidth = 1.8;
    pen.strokeStyle = css(palette.land);
    pen.fillStyle = css(colour);
    pen.stroke(new Path2D(shape));
    pen.fill(new Path2D(shape));
    pen.stroke(new Path2D(sign));
    pen.restore();
  }
}

/** `before` holds the zones that had a label last time. They keep it if they can, so labels do not flicker. */
function paintLabels(sheet: Sheet, scene: Scene, shown: readonly Shown[], before: Set<number>): void {
  const { pen, camera, size, palette } = sheet;
  const limit = clamp(Math.round((size.width * size.height) / LABEL_AREA), 8, 48);
  const marked = (spot: Spot): boolean => spot.selected || spot.alerting || spot.fault !== undefined;
  const rank = ({ spot }: Shown): number =>
    (spot.selected ? 1e6 : marked(spot) ? 1e3 : 0) + spot.radius * (before.has(spot.zones[0]) ? 1.5 : 1);
  const outer = (spot: Spot): number =>
    reachOf(spot) + Math.max(marked(spot) ? 4 : 0, spot.within > 0 ? 4 + scene.widthOf(spot.within) : 0);
  pen.font = `500 11.5px ${FONT}`;
  const wish = (text: string, x: number, y: number, radius: number, zone = -1) =>
    ({ text, x, y, radius, zone, width: pen.measureText(text).width + 6, height: LINE }) as const;
  const names = shown
    .filter(
      ({ spot, x, y }) =>
        ((!spot.faded && (spot.count ?? 0) > scene.topCount / 50) || marked(spot) || shown.length <= 12) &&
        isWithin([x, y], size, 0),
    )
    .sort((a, b) => rank(b) - rank(a))
    .slice(0, 3 * limit)
    .map(({ spot, x, y }, place) => {
      const more = spot.zones.length > 1 ? ` +${spot.zones.length - 1}` : '';
      // The isolate keeps a right-to-left name from swallowing the number.
      const text = `\u2068${shorten(spot.name)}\u2069${more}`;
      return { ...wish(text, x, y, outer(spot), spot.zones[0]), needed: place < 3 };
    });
  const ends = new Map<string, ReturnType<typeof wish>>();
  for (const { from, to, source, target, role } of scene.arrows.toReversed()) {
    const [name, at] = typeof from === 'string' ? [from, source] : [to, target];
    if (typeof name !== 'string' || role === 'faded' || ends.size >= 4) continue;
    const [x, y] = toScreen(at, camera, size);
    if (isWithin([x, y], size, 0)) ends.set(at.join(), wish(name, x, y, 2));
  }
  const obstacles: Rect[] = [
    { x: size.width - 52, y: 0, width: 52, height: 124 },
    { x: 0, y: size.height - legendHeight(size), width: size.width, height: legendHeight(size) },
  ];
  for (const { spot, x, y } of shown.slice(0, 150)) {
    const half = 0.8 * spot.radius;
    if (marked(spot))
      obstacles.push({ x: x - half - 16, y: y - half - 16, width: 2 * half + 32, height: 16 });
    if (half > 5 && !spot.faded)
      obstacles.push({ x: x - half, y: y - half, width: 2 * half, height: 2 * half });
  }
  before.clear();
  pen.lineWidth = 3.5;
  pen.strokeStyle = css(palette.land, 0.9);
  for (const { label, rect } of declutter([...names, ...ends.values()], size, obstacles, limit)) {
    before.add(label.zone);
    pen.fillStyle = css(label.zone < 0 ? palette.muted : palette.text);
    pen.strokeText(label.text, rect.x + rect.width / 2, rect.y + LINE / 2);
    pen.fillText(label.text, rect.x + rect.width / 2, rect.y + LINE / 2);
  }
}

/** Circles and text go on a 2D canvas, where the browser shapes any script and no font atlas is needed. */
export function paintZones(sheet: Sheet, scene: Scene, labelled: Set<number>): void {
  const { pen, camera, size } = sheet;
  const shown = scene.spots.flatMap((spot) => {
    const [x, y] = toScreen(spot.at, camera, size);
    return isWithin([x, y], size, 60) ? [{ spot, x, y }] : [];
  });
  pen.font = `600 11px ${FONT}`;
  pen.textAlign = 'center';
  pen.textBaseline = 'middle';
  pen.lineJoin = 'round';
  for (const one of shown) {
    pen.globalAlpha = one.spot.faded ? 0.4 : 1;
    if (one.spot.within > 0 && one.spot.radius >= 8) paintLoop(sheet, one, scene.widthOf(one.spot.within));
    paintSpot(sheet, one, scene.final);
  }
  pen.globalAlpha = 1;
  paintLabels(sheet, scene, shown, labelled);
  for (const one of shown) paintMarks(sheet, one);
}
