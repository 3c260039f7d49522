import { isWithin, toScreen, type Camera, type Size } from './camera.js';
import { css, mix, type Palette } from './palette.js';
import type { Plane } from './plane.js';
import { clamp, scaleBar } from './scales.js';
import type { Scene } from './scene.js';

/** A canvas, and the part of the plane that it shows. */
export interface Sheet {
  readonly pen: CanvasRenderingContext2D;
  readonly camera: Camera;
  readonly size: Size;
  readonly palette: Palette;
}

export function circle(pen: CanvasRenderingContext2D, x: number, y: number, radius: number): void {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}

/** In place of a base map: the land that the zones cover, under a grid as wide as the scale bar. */
export function paintLand({ pen, camera, size, palette }: Sheet, plane: Plane): void {
  const scale = 2 ** camera.zoom;
  pen.fillStyle = css(palette.ground);
  pen.fillRect(0, 0, size.width, size.height);
  const reach = clamp(1.25 * plane.spacing * scale, 30, 400);
  // One disc serves all the zones in a small cell.
  const discs = new Map<number, readonly [number, number]>();
  plane.points.forEach((at, zone) => {
    if (!at || plane.outlines[zone]) return;
    const cell = (axis: 0 | 1): number => Math.round((at[axis] * scale * 2) / reach);
    const point = toScreen(at, camera, size);
    if (isWithin(point, size, reach)) discs.set(cell(0) * 1e7 + cell(1), point);
  });
  for (const [colour, radius] of [
    [mix(palette.ground, palette.land, 0.45), 1.35 * reach],
    [palette.land, reach],
  ] as const) {
    pen.fillStyle = css(colour);
    for (const [x, y] of discs.values()) {
      circle(pen, x, y, radius);
      pen.fill();
    }
  }
  const gap = plane.lengthAt ? scaleBar(plane.lengthAt(camera.y) / scale, false).pixels : 64;
  const [x0, y0] = toScreen([0, 0], camera, size);
  pen.fillStyle = css(palette.line, 0.4);
  for (let x = x0 % gap; x < size.width; x += gap) pen.fillRect(Math.round(x), 0, 1, size.height);
  for (let y = y0 % gap; y < size.height; y += gap) pen.fillRect(0, Math.round(y), size.width, 1);
}

/** By zone index, in the plane's units. */
export function pathsOf({ outlines }: Plane): (Path2D | undefined)[] {
  return outlines.map((rings) => {
    if (!rings) return undefined;
    const path = new Path2D();
    for (const ring of rings) {
      ring.forEach(([x, y], i) => (i === 0 ? path.moveTo(x, y) : path.lineTo(x, y)));
    }
    return path;
  });
}

export const SHADE = 0.55;

export function paintOutlines(sheet: Sheet, scene: Scene, paths: readonly (Path2D | undefined)[]): void {
  const { pen, camera, size, palette } = sheet;
  const scale = 2 ** camera.zoom;
  pen.save();
  pen.translate(...toScreen([0, 0], camera, size));
  pen.scale(scale, -scale);
  pen.lineJoin = 'round';
  pen.lineWidth = 1 / scale;
  pen.strokeStyle = css(palette.muted, 0.5);
  for (const { zones, count = 0 } of scene.spots) {
    const path = paths[zones[0]];
    if (!path) continue;
    pen.fillStyle = css(mix(palette.land, palette.zone, SHADE * Math.min(1, count / scene.topCount)), 0.8);
    pen.fill(path, 'evenodd');
    pen.stroke(path);
  }
  const chosen = paths[scene.spots.find((spot) => spot.selected)?.zones[0] ?? -1];
  pen.lineWidth = 2 / scale;
  pen.strokeStyle = css(palette.text);
  if (chosen) pen.stroke(chosen);
  pen.restore();
}
