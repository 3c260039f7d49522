import type { Size } from './camera.js';

export interface Rect extends Size {
  readonly x: number;
  readonly y: number;
}

/** A label of some size, for a circle on the screen. */
export interface Wish extends Size {
  readonly x: number;
  readonly y: number;
  readonly radius: number;
  /** Whether it should rather cover an obstacle than be left out. */
  readonly needed?: boolean;
}

export const overlap = (a: Rect, b: Rect): boolean =>
  a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;

const GAP = 3;

/** Puts each label, first come first served, below, above or beside its circle. One with no room is left out. */
export function declutter<Label extends Wish>(
  labels: readonly Label[],
  size: Size,
  obstacles: readonly Rect[],
  limit: number,
): { label: Label; rect: Rect }[] {
  const placed: { label: Label; rect: Rect }[] = [];
  for (const label of labels) {
    if (placed.length >= limit) break;
    const { x, y, width, height } = label;
    const out = label.radius + GAP;
    const centred = Math.max(0, Math.min(size.width - width, x - width / 2));
    const options = [
      { x: centred, y: y + out, width, height },
      { x: centred, y: y - out - height, width, height },
      { x: x + out, y: y - height / 2, width, height },
      { x: x - out - width, y: y - height / 2, width, height },
    ].filter(
      (option) =>
        Math.min(option.x, option.y, size.width - option.x - width, size.height - option.y - height) >= 0 &&
        !placed.some((other) => overlap(option, other.rect)),
    );
    const covered = (option: Rect): number => obstacles.filter((other) => overlap(option, other)).length;
    const rect =
      options.find((option) => covered(option) === 0) ??
      (label.needed ? options.sort((a, b) => covered(a) - covered(b)).at(0) : undefined);
    if (rect) placed.push({ label, rect });
  }
  return placed;
}
