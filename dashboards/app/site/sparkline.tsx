import type { JSX } from 'preact';
import type { AlertRow, TimelineRow } from '../../api.js';
import { indexAt, ticks } from '../clock.js';

const [TOP, FLOOR, HEIGHT] = [11, 42, 58];
const MARKS = {
  info: 'm-3 4a3 3 0 1 0 6 0 3 3 0 1 0-6 0',
  warning: 'm0 0 4 7h-8z',
  critical: 'm0 0 4 4-4 4-4-4z',
};
const RANK = { info: 0, warning: 1, critical: 2 };
const MARK_WIDTH = 6;

/** Moves at each step, since a closed site's total is flat, with a mark where each alert fired. */
export function Sparkline(props: {
  timeline: readonly TimelineRow[];
  alerts?: readonly AlertRow[];
  width: number;
}): JSX.Element {
  const { timeline, width } = props;
  const last = timeline.length - 1;
  const x = (index: number): number => (last ? (width * index) / last : width);
  const most = timeline.reduce((highest, { moves }) => Math.max(highest, moves), 0) || 1;

  // A point for each two pixels, at the highest of its steps, so that a peak is never lost.
  const stride = Math.max(1, Math.ceil((2 * timeline.length) / Math.max(1, width)));
  const points: string[] = [];
  for (let at = 0; at <= last; at += stride) {
    // No moves lead into the first step, which is not a lull.
    const moves = Math.max(...timeline.slice(at, Math.max(2, at + stride)).map((row) => row.moves));
    points.push(
      `${x(at + stride > last ? last : at).toFixed(1)},${(FLOOR - ((FLOOR - TOP) * moves) / most).toFixed(1)}`,
    );
  }
  const line = `M${points.join('L')}`;
  const provisional = timeline.findLastIndex((row) => row.final) + 1;
  const edge = x(Math.max(0, provisional - 1));

  const marks = new Map<number, { at: number; severity: AlertRow['severity'] }>();
  for (const { fired, severity } of props.alerts ?? []) {
    const at = indexAt(timeline, Date.parse(fired));
    const slot = Math.round(x(at) / MARK_WIDTH);
    if (at >= 0 && RANK[severity] >= RANK[marks.get(slot)?.severity ?? 'info'])
      marks.set(slot, { at, severity });
  }
  const [from, to] = [Date.parse(timeline[0].time), Date.parse(timeline[last].time)];

  return (
    <svg class="sparkline" width={width} height={HEIGHT} aria-hidden="true">
      <pattern id="hatch" width="5" height="5" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">
        <path class="hatch" d="M1 0v5" />
      </pattern>
      {provisional <= last && (
        <rect x={edge} y={TOP} width={width - edge} height={FLOOR - TOP} fill="url(#hatch)" />
      )}
      <path class="area" d={`${line}V${FLOOR}H0Z`} />
      <path class="line" d={line} />
      <path class="rule" d={`M0 ${FLOOR + 0.5}H${width}`} />
      {to > from &&
        ticks(from, to, width / 64, timeline).map(({ at, label }) => {
          const left = (width * (at - from)) / (to - from);
          return (
            <g key={at} transform={`translate(${Math.round(left) + 0.5} ${FLOOR})`}>
              <path class="rule" d="M0 0v4" />
              <text y="15" text-anchor={left < 16 ? 'start' : left > width - 16 ? 'end' : 'middle'}>
                {label}
              </text>
            </g>
          );
        })}
      {[...marks].map(([slot, { at, severity }]) => (
        <path key={slot} class={`mark ${severity}`} d={`M${x(at)} 0${MARKS[severity]}`} />
      ))}
    </svg>
  );
}
