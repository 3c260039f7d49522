import type { JSX } from 'preact';
import type { Size } from './camera.js';
import type { Point } from './plane.js';

const WIDTH = 240;

/** It opens towards the middle, so that it stays inside the map. */
export function Tooltip(props: { lines: readonly string[]; at: Point; size: Size }): JSX.Element {
  const [x, y] = props.at;
  const { width, height } = props.size;
  const inset = (pixels: number): string => `${Math.max(4, Math.min(pixels + 14, width - WIDTH - 4))}px`;
  const style = {
    maxWidth: `${WIDTH}px`,
    ...(x < width / 2 ? { left: inset(x) } : { right: inset(width - x) }),
    ...(y < height / 2 ? { top: `${y + 14}px` } : { bottom: `${height - y + 14}px` }),
  };
  return (
    <div class="zm-tooltip" role="tooltip" style={style}>
      {props.lines.map((line) => (
        <div dir="auto">{line}</div>
      ))}
    </div>
  );
}
