import type { RefObject } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { confine, fit, type Camera, type Size } from './camera.js';
import { stillness } from './flow-layer.js';
import { groupZones, mainTown } from './groups.js';
import type { Box, Plane } from './plane.js';
import { clamp } from './scales.js';

const GLIDE_MS = 280;
/** Pixels between neighbouring zones that leave room for arrows and labels. */
const ROOMY = 90;

export const roomyZoom = (plane: Plane): number => Math.log2(ROOMY / plane.spacing);

export function useSize(element: RefObject<HTMLElement>): Size {
  const [size, setSize] = useState<Size>({ width: 0, height: 0 });
  useLayoutEffect(() => {
    const watcher = new ResizeObserver(([{ contentRect }]) =>
      setSize({ width: contentRect.width, height: contentRect.height }),
    );
    if (element.current) watcher.observe(element.current);
    return () => watcher.disconnect();
  }, []);
  return size;
}

/** A few circles are large ones, and need more room at the edge. */
function marginOf(plane: Plane, size: Size): number {
  const few = groupZones(plane, fit(plane.box, size, 0).zoom - 0.5).groups.length <= 12;
  const side = Math.min(size.width, size.height);
  return few ? clamp(0.16 * side, 40, 96) : clamp(0.08 * side, 24, 48);
}

export interface Steering {
  readonly camera: Camera;
  jump(to: Camera): void;
  glide(to: Partial<Camera>): void;
  /** Without a box, the whole site, and it stays fitted as the map is resized. */
  frame(box?: Box): void;
}

export function useCamera(plane: Plane, size: Size): Steering {
  const margin = useMemo(() => marginOf(plane, size), [plane, size]);
  const home = useMemo(() => fit(plane.box, size, margin), [plane, size]);
  const opening = useMemo(() => {
    const town = mainTown(plane, home.zoom);
    return town ? fit(town, size, 56) : home;
  }, [home]);
  const [moved, setMoved] = useState<{ plane: Plane; camera: Camera }>();
  const camera = moved?.plane === plane ? moved.camera : opening;
  const request = useRef(0);
  const stop = (): void => cancelAnimationFrame(request.current);
  useLayoutEffect(() => stop, [plane]);

  const glide = (wanted: Partial<Camera>): void => {
    stop();
    const to = confine({ ...camera, ...wanted }, plane.box, home);
    const start = performance.now();
    const step = (): void => {
      const elapsed = (performance.now() - start) / GLIDE_MS;
      if (elapsed >= 1 || stillness.matches)
        return setMoved(wanted === opening ? undefined : { plane, camera: to });
      const eased = 1 - (1 - elapsed) ** 3;
      const zoom = camera.zoom + (to.zoom - camera.zoom) * eased;
      // Panning in step with the visible width keeps the target on screen all the way.
      const widths = 2 ** -to.zoom - 2 ** -camera.zoom;
      const share =
        Math.abs(to.zoom - camera.zoom) < 0.01 ? eased : (2 ** -zoom - 2 ** -camera.zoom) / widths;
      const [x, y] = [camera.x + (to.x - camera.x) * share, camera.y + (to.y - camera.y) * share];
      setMoved({ plane, camera: { x, y, zoom } });
      request.current = requestAnimationFrame(step);
    };
    step();
  };
  return {
    camera,
    glide,
    frame(box) {
      if (!box) return glide(home);
      // Two close neighbours would fill the map and lose all their surroundings.
      const most = Math.max(camera.zoom + 2, roomyZoom(plane));
      const fitted = fit(box, size, 56);
      glide({ ...fitted, zoom: Math.min(most, fitted.zoom) });
    },
    jump(to) {
      stop();
      setMoved({ plane, camera: confine(to, plane.box, home) });
    },
  };
}
