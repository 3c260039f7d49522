import type { Box, Point } from './plane.js';
import { clamp } from './scales.js';

export interface Size {
  readonly width: number;
  readonly height: number;
}

/** The point of the plane in the middle of the map. One unit is 2^zoom pixels. */
export interface Camera {
  readonly x: number;
  readonly y: number;
  readonly zoom: number;
}

export const MAX_ZOOM = 12;
/** Pixels along the foot of the map that the legend takes. */
export const legendHeight = ({ width }: Size): number => (width < 620 ? 52 : 32);

export function fit([left, bottom, right, top]: Box, size: Size, margin: number): Camera {
  const across = Math.max(40, size.width - 2 * margin) / (right - left);
  const down = Math.max(40, size.height - 2 * margin - legendHeight(size)) / (top - bottom);
  const zoom = Math.min(MAX_ZOOM, Math.log2(Math.min(across, down)));
  return { x: (left + right) / 2, y: (bottom + top - legendHeight(size) / 2 ** zoom) / 2, zoom };
}

/** Keeps the site within reach. */
export function confine({ x, y, zoom }: Camera, box: Box, home: Camera): Camera {
  const slack = 200 / 2 ** zoom;
  return {
    x: clamp(x, box[0] - slack, box[2] + slack),
    y: clamp(y, box[1] - slack, box[3] + slack),
    zoom: clamp(zoom, home.zoom - 2, MAX_ZOOM),
  };
}

export function toScreen([x, y]: Point, camera: Camera, { width, height }: Size): Point {
  const scale = 2 ** camera.zoom;
  return [width / 2 + (x - camera.x) * scale, height / 2 - (y - camera.y) * scale];
}

export function isWithin([x, y]: Point, { width, height }: Size, margin: number): boolean {
  return x > -margin && y > -margin && x < width + margin && y < height + margin;
}
