import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import { momentText, ticks } from '../clock.js';
import { useWidth } from '../data/hooks.js';
import { countText, shortText } from '../numbers.js';
import type { Theme } from '../theme.js';
import { type Point, pointsOf, type ZoneHistory } from './zone-history.js';

const HEIGHT = 190;
const COLUMNS = [
  'upper',
  'lower',
  'aheadUpper',
  'aheadLower',
  'raw',
  'truth',
  'final',
  'provisional',
  'ahead',
] as const;

interface Drawn {
  readonly points: readonly Point[];
  readonly capacity?: number;
  readonly now?: string;
}

function optionsFor(drawn: () => Drawn, onCursor: (index: number | undefined) => void): uPlot.Options {
  const style = getComputedStyle(document.documentElement);
  // Each is #rrggbb, so two more digits make it translucent.
  const color = (name: string): string =>
    style
      .getPropertyValue(`--${name}`)
      .trim()
      .replace(/^#(.)(.)(.)$/, '#$1$1$2$2$3$3');
  const line = (name: string, width: number, dash?: number[]): uPlot.Series => ({
    stroke: color(name),
    width,
    dash: dash?.map((length) => length * uPlot.pxRatio),
    spanGaps: true,
    points: { show: false },
  });
  const edge = line('accent', 0);
  const font = `11px ${style.fontFamily}`;
  const axis = {
    stroke: color('muted'),
    font,
    ticks: { show: false },
    grid: { stroke: color('grid'), width: 1 },
  };
  const timeTicks = (plot: uPlot): ReturnType<typeof ticks> =>
    ticks(plot.scales.x.min ?? 0, plot.scales.x.max ?? 0, plot.width / 64, drawn().points);

  function drawRules(plot: uPlot): void {
    const { ctx, bbox } = plot;
    const { capacity, now } = drawn();
    const rule = (name: string, x: number, y: number, width: number, height: number): void => {
      ctx.fillStyle = color(name);
      ctx.fillRect(Math.round(x), Math.round(y), width, height);
    };
    ctx.save();
    if (now) rule('muted', plot.valToPos(Date.parse(now), 'x', true), bbox.top, uPlot.pxRatio, bbox.height);
    const y = capacity === undefined ? -1 : plot.valToPos(capacity, 'y', true);
    if (y >= bbox.top) rule('critical', bbox.left, y, bbox.width, uPlot.pxRatio);
    ctx.restore();
  }

  return {
    width: 0,
    height: HEIGHT,
    padding: [8, 14, 0, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
    scales: {
      x: { time: false },
      // A capacity far above the counts would flatten them, and is left to the legend.
      y: {
        range(_plot, _least, most) {
          const { capacity = 0 } = drawn();
          return [0, 1.06 * Math.max(1, most ?? 0, capacity <= 4 * most ? capacity : 0)];
        },
      },
    },
    axes: [
      {
        ...axis,
        size: 22,
        gap: 5,
        splits: (plot) => timeTicks(plot).map(({ at }) => at),
        values: (plot) => timeTicks(plot).map(({ label }) => label),
      },
      { ...axis, size: 38, gap: 5, space: 32, values: (_plot, counts) => counts.map(shortText) },
    ],
    series: [
      {},
      ...[edge, edge, edge, edge].map((each) => ({ ...each })),
      {
        stroke: color('muted'),
        paths: () => null,
        points: { show: true, size: 3.5, width: 0, fill: `${color('muted')}c0` },
      },
      line('text', 1),
      line('accent', 2),
      line('accent', 2, [2, 2]),
      line('forecast', 2, [6, 3]),
    ],
    bands: [
      { series: [1, 2], fill: `${color('accent')}33` },
      { series: [3, 4], fill: `${color('forecast')}33` },
    ],
    hooks: { draw: [drawRules], setCursor: [(plot) => onCursor(plot.cursor.idx ?? undefined)] },
  };
}

/** Its legend doubles as the readout: of the moment under the pointer, or else of the step that is shown. */
export function ZoneChart(props: {
  history: ZoneHistory;
  capacity?: number;
  truth: boolean;
  theme: Theme;
  onSeek(time: string): void;
}): JSX.Element {
  const { history, capacity, truth, theme } = props;
  const points = useMemo(() => pointsOf(history), [history]);
  const [measured, width] = useWidth();
  const holder = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot>();
  const drawn = useRef<Drawn>({ points });
  const [cursor, setCursor] = useState<number>();
  drawn.current = { points, capacity, now: history.now?.time };

  useLayoutEffect(() => {
    const made = new uPlot(
      optionsFor(() => drawn.current, setCursor),
      [[], ...COLUMNS.map(() => [])],
      holder.current ?? undefined,
    );
    plot.current = made;
    return () => made.destroy();
  }, [theme]);
  useLayoutEffect(() => {
    if (width === 0) return;
    const columns = COLUMNS.map((name) =>
      points.map((point) => (name === 'truth' && !truth ? null : (point[name] ?? null))),
    );
    plot.current?.setSize({ width, height: HEIGHT });
    plot.current?.setData([points.map(({ time }) => Date.parse(time)), ...columns]);
  }, [points, truth, capacity, theme, width]);

  const pointed = cursor === undefined ? undefined : points[cursor];
  const point: Point | undefined = pointed ?? (history.now && { ...history.now, final: history.now.count });
  const ahead = pointed ?? points.findLast((each) => each.ahead !== undefined);
  const key = (kind: string, text: string, value: string): JSX.Element => (
    <li>
      <span class={`key ${kind}`} />
      {text}
      <span class="number">{value}</span>
    </li>
  );
  return (
    <figure class="chart" ref={measured}>
      <div
        ref={holder}
        role="img"
        aria-label="Readings, the estimate with its 90% interval, and the forecast"
        onClick={() => pointed && props.onSeek(pointed.time)}
      />
      <ul class="legend">
        {key('estimate', 'Estimate', countText(point?.final ?? point?.provisional))}
        {key('raw', 'Reading', countText(point?.raw))}
        {key(
          'band',
          '90% interval',
          point?.lower === undefined ? '–' : `${countText(point.lower)}–${countText(point.upper)}`,
        )}
        {key('ahead', 'Forecast', countText(ahead?.ahead))}
        {points.some((each) => each.provisional !== undefined) && key('revisable', 'Provisional', '')}
        {capacity !== undefined && key('capacity', 'Capacity', countText(capacity))}
        {truth && key('truth', 'Truth', countText(point?.truth))}
      </ul>
      {pointed && <figcaption>{momentText(pointed.time)}</figcaption>}
    </figure>
  );
}
