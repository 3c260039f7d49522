import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { type Camera, confine, fit, type Size } from '../map/camera.js';
import type { Box, Point } from '../map/plane.js';

/** A press that travels further than this many pixels is a drag. */
const SLOP = 5;
const KEY_STEP = 80;

export interface Pan {
  readonly camera: Camera;
  /** Without a camera, the whole box, and it stays fitted. */
  aim(to?: Camera): void;
  zoom(by: number): void;
  readonly handlers: JSX.HTMLAttributes<HTMLDivElement>;
}

/** Drags, pinches, the wheel and keys, for a canvas that needs no WebGL. */
export function usePan(box: Box, size: Size, on: { tap(at: Point): void; hover(at?: Point): void }): Pan {
  const home = useMemo(() => fit(box, size, Math.min(44, 0.07 * size.width)), [box, size]);
  const [moved, aim] = useState<Camera>();
  const press = useMemo(() => ({ fingers: new Map<number, Point>(), travel: 0 }), []);
  const { fingers } = press;

  /** Slides by so many pixels, and zooms about a point of the screen. */
  const move = ([dx, dy]: Point, by = 0, [px, py]: Point = [size.width / 2, size.height / 2]): void =>
    aim((from = home) => {
      const { zoom } = confine({ ...from, zoom: from.zoom + by }, box, home);
      const [before, after] = [2 ** -from.zoom, 2 ** -zoom];
      const x = from.x - dx * before + (px - size.width / 2) * (before - after);
      const y = from.y + dy * before - (py - size.height / 2) * (before - after);
      return confine({ x, y, zoom }, box, home);
    });
  const keys: Record<string, (() => void) | undefined> = {
    ArrowLeft: () => move([KEY_STEP, 0]),
    ArrowRight: () => move([-KEY_STEP, 0]),
    ArrowUp: () => move([0, KEY_STEP]),
    ArrowDown: () => move([0, -KEY_STEP]),
    '+': () => move([0, 0], 1),
    '=': () => move([0, 0], 1),
    '-': () => move([0, 0], -1),
    '0': () => aim(undefined),
  };
  const pointOf = (event: MouseEvent): Point => [event.offsetX, event.offsetY];
  const apart = (a: Point, b: Point): number => Math.hypot(a[0] - b[0], a[1] - b[1]);

  return {
    camera: moved ?? home,
    aim,
    zoom: (by) => move([0, 0], by),
    handlers: {
      onPointerDown(event) {
        event.currentTarget.setPointerCapture(event.pointerId);
        press.travel = fingers.set(event.pointerId, pointOf(event)).size > 1 ? Infinity : 0;
        on.hover(undefined);
      },
      onPointerMove(event) {
        const [from, to] = [fingers.get(event.pointerId), pointOf(event)];
        if (!from) return on.hover(to);
        const other = [...fingers.values()].find((finger) => finger !== from);
        fingers.set(event.pointerId, to);
        if ((press.travel += apart(from, to)) <= SLOP) return;
        if (other) move([0, 0], Math.log2((apart(to, other) + 1) / (apart(from, other) + 1)), other);
        else move([to[0] - from[0], to[1] - from[1]]);
      },
      onPointerUp(event) {
        if (fingers.delete(event.pointerId) && press.travel <= SLOP) on.tap(pointOf(event));
      },
      onPointerCancel: (event) => void fingers.delete(event.pointerId),
      onPointerLeave: () => on.hover(undefined),
      onWheel(event) {
        event.preventDefault();
        move([0, 0], -event.deltaY / (event.deltaMode ? 10 : 250), pointOf(event));
      },
      onKeyDown(event) {
        const act = event.ctrlKey || event.metaKey || event.altKey ? undefined : keys[event.key];
        if (act) event.preventDefault();
        act?.();
      },
    },
  };
}
