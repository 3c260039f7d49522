import type { RefObject } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import type { Camera } from './camera.js';
import { paintLand, paintOutlines, pathsOf, type Sheet } from './paint-ground.js';
import { paintZones } from './paint-zones.js';
import type { Plane } from './plane.js';
import type { Scene } from './scene.js';
import { openStage, type Stage } from './stage.js';

type Canvas = RefObject<HTMLCanvasElement>;
type View = Omit<Sheet, 'pen'>;

export function blankSheet({ current: canvas }: Canvas, view: View): Sheet | undefined {
  // Thousands of small circles are quicker on the CPU than through an emulated or busy GPU.
  const pen = canvas?.getContext('2d', { willReadFrequently: true });
  if (!canvas || !pen || view.size.width === 0) return undefined;
  const ratio = Math.min(2, devicePixelRatio);
  const [width, height] = [Math.round(view.size.width * ratio), Math.round(view.size.height * ratio)];
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return { ...view, pen };
}

/** Keeps the three canvases up to date, each only when what it shows has changed. */
export function usePainting(
  plane: Plane,
  scene: Scene,
  view: View,
  hasBaseMap: boolean,
  on: { move(camera: Camera): void; fail(): void },
): Record<'ground' | 'flows' | 'zones', Canvas> {
  const { camera, size, palette } = view;
  const ground = useRef<HTMLCanvasElement>(null);
  const flows = useRef<HTMLCanvasElement>(null);
  const zones = useRef<HTMLCanvasElement>(null);
  const stage = useRef<Stage>();
  const latest = useRef(on);
  latest.current = on;
  const paths = useMemo(() => pathsOf(plane), [plane]);
  const labelled = useMemo(() => new Set<number>(), [plane]);
  const outlined = paths.some(Boolean);

  useLayoutEffect(() => {
    const fail = (): void => latest.current.fail();
    if (flows.current)
      stage.current = openStage(flows.current, { move: (to) => latest.current.move(to), fail });
    if (!stage.current) fail();
    return () => stage.current?.close();
  }, []);
  useLayoutEffect(() => stage.current?.aim(camera), [camera]);
  useLayoutEffect(() => stage.current?.show(scene, palette), [scene, palette]);
  useLayoutEffect(() => {
    const sheet = blankSheet(ground, view);
    if (sheet && !hasBaseMap) paintLand(sheet, plane);
    if (sheet && outlined) paintOutlines(sheet, scene, paths);
  }, [plane, outlined && scene, camera, size, palette, hasBaseMap]);
  useLayoutEffect(() => {
    const sheet = blankSheet(zones, view);
    if (sheet) paintZones(sheet, scene, labelled);
  }, [scene, camera, size, palette]);
  return { ground, flows, zones };
}
