import type { RefObject } from 'preact';
import type { Map as LibreMap } from 'maplibre-gl';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Camera, Size } from './camera.js';
import type { Plane } from './plane.js';

export interface BaseMap {
  readonly state: 'none' | 'shown' | 'failed';
  /** Some tiles did not come. */
  readonly patchy?: boolean;
  readonly credit?: string;
}

/** A style's attribution is HTML from another host, so only its text is kept. */
function creditOf(map: LibreMap): string {
  const credits = Object.keys(map.getStyle().sources).map((id) => {
    const html = map.getSource(id)?.attribution ?? '';
    // With the tags gone, the parser only decodes entities.
    return new DOMParser()
      .parseFromString(html.replace(/<[^>]*>?/g, ''), 'text/html')
      .body.textContent.trim();
  });
  return [...new Set(credits.filter(Boolean))].join(' · ');
}

/** Keeps a MapLibre map in `holder` under the camera. The library is fetched only if there is a style. */
export function useBaseMap(
  holder: RefObject<HTMLElement>,
  style: string | undefined,
  { earth }: Plane,
  camera: Camera,
  size: Size,
): BaseMap {
  const [base, setBase] = useState<BaseMap>({ state: 'none' });
  const map = useRef<LibreMap>();
  const view = earth && { center: earth.lonLat([camera.x, camera.y]), zoom: camera.zoom + earth.zoom };
  const url = earth && style;

  useEffect(() => {
    if (!url) return undefined;
    let closed = false;
    const open = async (): Promise<void> => {
      const { default: libre } = await import('maplibre-gl');
      if (closed || !holder.current) return;
      const opened = new libre.Map({
        container: holder.current,
        style: url,
        interactive: false,
        attributionControl: false,
        trackResize: false,
        // The camera is ours: the base map must follow it even past the poles.
        transformConstrain: (center, zoom) => ({ center, zoom }),
        ...view,
      });
      map.current = opened;
      opened.on('style.load', () => setBase({ state: 'shown', credit: creditOf(opened) }));
      opened.on('sourcedata', ({ sourceDataType }) => {
        if (sourceDataType === 'metadata') setBase((now) => ({ ...now, credit: creditOf(opened) }));
      });
      opened.on('error', () =>
        setBase((now) =>
          now.state !== 'shown' ? { state: 'failed' } : now.patchy ? now : { ...now, patchy: true },
        ),
      );
    };
    open().catch(() => setBase({ state: 'failed' }));
    return () => {
      closed = true;
      map.current?.remove();
      map.current = undefined;
      setBase({ state: 'none' });
    };
  }, [url]);

  useLayoutEffect(() => void map.current?.resize(), [size, base.state]);
  useLayoutEffect(() => {
    if (view) map.current?.jumpTo(view);
  }, [earth, camera, base.state]);
  return base;
}
