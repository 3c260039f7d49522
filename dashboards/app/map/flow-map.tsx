import type { JSX } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { useBaseMap } from './base-map.js';
import { isWithin, toScreen } from './camera.js';
import { groupZones, partingZoom } from './groups.js';
import { Legend } from './legend.js';
import { notesOf } from './notes.js';
import { PALETTES } from './palette.js';
import { describe, pick } from './pick.js';
import { boxOf, type Plane, type Point } from './plane.js';
import type { ZoneMapProps } from './props.js';
import { scaleBar, type Peaks } from './scales.js';
import { sceneOf, type Spot } from './scene.js';
import { Tooltip } from './tooltip.js';
import { roomyZoom, useCamera, useSize } from './use-camera.js';
import { usePainting } from './use-painting.js';
import { ZoomButtons } from './zoom-buttons.js';

const HELP =
  'Map of zones and flows. Arrow keys pan, plus and minus zoom, 0 fits the site, ' +
  'N and P select the next and previous zone by occupancy, and Escape clears the selection.';
/** Pixels: a key's pan, and how far a click may drift before it is a drag. */
const PAN = 90;
const DRIFT = 6;

export function FlowMap(props: ZoneMapProps & { plane: Plane; peaks: Peaks; onFail(): void }): JSX.Element {
  const { plane, peaks, layout, frame, selected, alerting, summed, onSelect } = props;
  const palette = PALETTES[props.theme];
  const surface = useRef<HTMLDivElement>(null);
  const holder = useRef<HTMLDivElement>(null);
  const size = useSize(surface);
  const { camera, jump, glide, frame: fitTo } = useCamera(plane, size);
  const level = Math.floor(2 * camera.zoom) / 2;
  const grouping = useMemo(() => groupZones(plane, level), [plane, level]);
  const scene = useMemo(
    () => sceneOf(props, grouping, camera.zoom, peaks),
    [frame, grouping, camera.zoom, selected, alerting, summed, peaks],
  );
  const base = useBaseMap(holder, props.mapStyle, plane, camera, size);
  const on = { move: jump, fail: props.onFail };
  const canvases = usePainting(plane, scene, { camera, size, palette }, base.state === 'shown', on);

  const [pointer, setPointer] = useState<{ at: Point; slack: number }>();
  const pressed = useRef<Point>([0, 0]);
  const under = (at: Point, slack: number): ReturnType<typeof pick> =>
    pick(at, scene, { plane, camera, size }, slack);
  const hovered = pointer && under(pointer.at, pointer.slack);
  const chosen = scene.spots.find((spot) => spot.selected);
  const open = ({ zones }: Spot): void =>
    fitTo(boxOf(zones.map((zone) => plane.points[zone]).filter((at) => at !== undefined)));

  // A zone chosen elsewhere, by search or from an alert, is brought into view.
  useEffect(() => {
    if (!chosen || size.width === 0) return;
    const zone = layout.zones.findIndex((shape) => shape.zone === selected);
    const [x, y] = plane.points[zone] ?? chosen.at;
    if (chosen.zones.length > 1)
      glide({ x, y, zoom: Math.max(roomyZoom(plane) - 1, partingZoom(plane, zone, level)) });
    else if (!isWithin(toScreen(chosen.at, camera, size), size, -16)) glide({ x, y });
  }, [selected, plane, size.width > 0]);

  const onPointerUp = (event: PointerEvent): void => {
    const at = [event.offsetX, event.offsetY] as const;
    if (event.button !== 0 || Math.hypot(at[0] - pressed.current[0], at[1] - pressed.current[1]) > DRIFT)
      return;
    const slack = event.pointerType === 'mouse' ? 5 : 14;
    const found = under(at, slack);
    // A finger cannot hover, so a tap on an arrow shows its tooltip.
    if (found && 'role' in found) setPointer({ at, slack });
    else if (found && found.zones.length > 1) open(found);
    else onSelect(found && !found.selected ? layout.zones[found.zones[0]].zone : undefined);
  };
  const selectNext = (by: number): void => {
    const order = [...layout.zones.keys()].sort((a, b) => (frame.count[b] ?? 0) - (frame.count[a] ?? 0));
    const now = order.findIndex((zone) => layout.zones[zone].zone === selected);
    onSelect(layout.zones[order.at((now < 0 ? Math.min(0, by) : now + by) % order.length) ?? 0].zone);
  };
  const zoomBy = (by: number) => (): void => glide({ zoom: camera.zoom + by });
  const stride = PAN / 2 ** camera.zoom;
  const keys: Partial<Record<string, () => void>> = {
    arrowleft: () => glide({ x: camera.x - stride }),
    arrowright: () => glide({ x: camera.x + stride }),
    arrowup: () => glide({ y: camera.y + stride }),
    arrowdown: () => glide({ y: camera.y - stride }),
    '+': zoomBy(1),
    '=': zoomBy(1),
    '-': zoomBy(-1),
    '0': () => fitTo(),
    n: () => selectNext(1),
    p: () => selectNext(-1),
    escape: () => onSelect(undefined),
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const act = keys[event.key.toLowerCase()];
    if (!act || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    event.stopPropagation();
    act();
  };
  const bar =
    plane.lengthAt && scaleBar(plane.lengthAt(camera.y) / 2 ** camera.zoom, plane.earth !== undefined);
  const spoken = useMemo(() => chosen && describe(chosen, scene.final).join('. '), [selected]);

  return (
    <>
      <div class="zm-base" ref={holder} aria-hidden="true" />
      <div
        class={hovered && 'zones' in hovered ? 'zm-surface zm-pointing' : 'zm-surface'}
        ref={surface}
        role="application"
        aria-label={HELP}
        tabIndex={0}
        onKeyDown={onKeyDown}
        onPointerDown={(event) => {
          pressed.current = [event.offsetX, event.offsetY];
          setPointer(undefined);
        }}
        onPointerUp={onPointerUp}
        onPointerMove={(event) =>
          event.buttons === 0 && setPointer({ at: [event.offsetX, event.offsetY], slack: 5 })
        }
        onPointerLeave={(event) => event.pointerType === 'mouse' && setPointer(undefined)}
      >
        <canvas ref={canvases.ground} />
        <div>
          <canvas ref={canvases.flows} class="zm-flows" />
        </div>
        <canvas ref={canvases.zones} />
      </div>
      <div class="zm-notes">
        {notesOf(props, grouping, base, (at) => isWithin(toScreen(at, camera, size), size, 0)).map((note) => (
          <p>{note}</p>
        ))}
      </div>
      <ZoomButtons whole="Fit the site" onZoom={(by) => zoomBy(by)()} onFit={() => fitTo()} />
      <div class="zm-foot">
        {base.credit && <p class="zm-credit">{base.credit}</p>}
        <div class="zm-strip">
          <Legend scene={scene} palette={palette} outlined={plane.outlines.some(Boolean)} />
          {bar && (
            <div class="zm-scale" style={{ width: `${bar.pixels}px` }}>
              {bar.text}
            </div>
          )}
        </div>
      </div>
      <p class="zm-spoken" aria-live="polite">
        {spoken}
      </p>
      {hovered && <Tooltip lines={describe(hovered, scene.final)} at={pointer.at} size={size} />}
    </>
  );
}
