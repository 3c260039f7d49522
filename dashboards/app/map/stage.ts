import { Deck, OrthographicView } from '@deck.gl/core';
import { MAX_ZOOM, type Camera } from './camera.js';
import { flowLayer, stillness } from './flow-layer.js';
import type { Palette } from './palette.js';
import type { Scene } from './scene.js';

/** The WebGL canvas. It draws the arrows, and turns drags, wheels and pinches into cameras. */
export interface Stage {
  show(scene: Scene, palette: Palette): void;
  aim(camera: Camera): void;
  close(): void;
}

/** Milliseconds between frames. Without a GPU, each arrow adds to the pause, since the page shares the cores. */
const pauseFor = (software: boolean, arrows: number): number => (software ? 250 + arrows : 30);

export function openStage(
  canvas: HTMLCanvasElement,
  on: { move(camera: Camera): void; fail(): void },
): Stage | undefined {
  const gl = canvas.getContext('webgl2', { antialias: true, powerPreference: 'low-power' });
  if (!gl) return undefined;
  // Firefox names the renderer directly, and warns about the extension.
  let renderer = String(gl.getParameter(gl.RENDERER));
  const debug = renderer === 'WebKit WebGL' && gl.getExtension('WEBGL_debug_renderer_info');
  if (debug) renderer = String(gl.getParameter(debug.UNMASKED_RENDERER_WEBGL));
  const software = /swiftshader|llvmpipe|software|basic render/i.test(renderer);

  const deck = new Deck({
    canvas,
    views: new OrthographicView({ flipY: false }),
    viewState: { target: [0, 0], zoom: 0 },
    controller: { keyboard: false, doubleClickZoom: false },
    useDevicePixels: Math.min(software ? 1.5 : 2, devicePixelRatio),
    _pickable: false,
    getCursor: ({ isDragging }) => (isDragging ? 'grabbing' : 'inherit'),
    onViewStateChange: ({ viewState: { target = [0, 0], zoom = 0, zoomX } }) =>
      on.move({ x: target[0], y: target[1], zoom: zoomX ?? (typeof zoom === 'number' ? zoom : zoom[0]) }),
    onLoad: () => (canvas.tabIndex = -1),
    onError(error) {
      console.error(error);
      on.fail();
    },
  });
  canvas.addEventListener('webglcontextlost', on.fail);

  let [arrows, visible, request] = [0, true, 0];
  const watcher = new IntersectionObserver((entries) => (visible = entries.at(-1)?.isIntersecting ?? true));
  watcher.observe(canvas);
  // A hidden tab gets no animation frames, so the loop rests there.
  let drawn = 0;
  const tick = (now: number): void => {
    request = requestAnimationFrame(tick);
    if (now - drawn < pauseFor(software, arrows) || !visible || arrows === 0 || stillness.matches) return;
    drawn = now;
    if (deck.isInitialized) deck.redraw('pulse');
  };
  request = requestAnimationFrame(tick);

  return {
    show(scene, palette) {
      arrows = scene.arrows.length;
      if (software) drawn = performance.now();
      deck.setProps({ layers: [flowLayer(scene, palette)] });
    },
    aim({ x, y, zoom }) {
      deck.setProps({ viewState: { target: [x, y], zoom, maxZoom: MAX_ZOOM } });
    },
    close() {
      cancelAnimationFrame(request);
      watcher.disconnect();
      canvas.removeEventListener('webglcontextlost', on.fail);
      deck.finalize();
    },
  };
}
