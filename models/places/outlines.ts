import type { Outline } from '../../records/frames.js';

type Point = readonly [number, number];

/** The most points in all the outlines of one site. */
const MAX_OUTLINE_POINTS = 100_000;

/** The centroid of the largest polygon's edge. */
export function centreOf(outline: Outline): Point {
  let best = { area: 0, centre: outline[0][0][0] };
  for (const [ring] of outline) {
    // Measured from the first point, as far-off coordinates would cancel.
    const [x0, y0] = ring[0];
    let [area, x, y] = [0, 0, 0];
    for (let i = 1; i + 1 < ring.length; i++) {
      const [ax, ay, bx, by] = [ring[i][0] - x0, ring[i][1] - y0, ring[i + 1][0] - x0, ring[i + 1][1] - y0];
      const part = ax * by - bx * ay;
      [area, x, y] = [area + part, x + part * (ax + bx), y + part * (ay + by)];
    }
    if (Math.abs(area) > best.area)
      best = { area: Math.abs(area), centre: [x0 + x / (3 * area), y0 + y / (3 * area)] };
  }
  return best.centre;
}

/**
 * Outlines of at most `most` points in all. Each point that lies near the last one kept is dropped, and "near"
 * grows until they fit. A polygon or hole that shrinks to nothing goes too, so an outline may end up empty.
 */
export function thinned(outlines: readonly Outline[], most = MAX_OUTLINE_POINTS): readonly Outline[] {
  let result = outlines;
  for (let near = 0; ;) {
    let [points, length] = [0, 0];
    for (const ring of result.flat(2)) {
      points += ring.length;
      for (let i = 1; i < ring.length; i++) length += distance(ring[i - 1], ring[i]);
    }
    if (points <= most) return result;
    near = Math.max(1.5 * near, length / points, Number.MIN_VALUE);
    result = result.map((outline) =>
      outline
        .map((rings) => rings.map((ring) => thinRing(ring, near)))
        .filter(([edge]) => edge.length > 3)
        .map((rings) => rings.filter((ring) => ring.length > 3)),
    );
  }
}

const distance = (a: Point, b: Point): number => Math.abs(a[0] - b[0]) + Math.abs(a[1] - b[1]);

function thinRing(ring: readonly Point[], near: number): Point[] {
  const kept = [ring[0]];
  for (const point of ring.slice(1, -1)) if (distance(kept[kept.length - 1], point) > near) kept.push(point);
  return [...kept, ring[0]];
}
