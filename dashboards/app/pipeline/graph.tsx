import type { JSX } from 'preact';
import type { PipelineView } from '../../api.js';
import { useWidth } from '../data/hooks.js';
import { countText, plural, shortText } from '../numbers.js';
import { layOut } from './graph-layout.js';

const [WIDTH, HEIGHT, GAP] = [184, 88, 20];
const cut = (text: string, most: number): string =>
  text.length > most ? `${text.slice(0, most - 1)}…` : text;

/** Left to right, or top to bottom where that does not fit. */
export function Graph({
  components,
  rates,
}: {
  components: PipelineView['components'];
  rates: ReadonlyMap<string, number>;
}): JSX.Element {
  const [measured, room] = useWidth();
  const { places, edges, columns, rows } = layOut(components);
  const down = room < 600;
  const between = down
    ? 32
    : Math.max(40, Math.min(130, (room - 2 - columns * WIDTH) / Math.max(1, columns - 1)));
  const corner = (name: string): [number, number] => {
    const { column = 0, row = 0 } = places.get(name) ?? {};
    return down
      ? [row * (WIDTH + GAP), column * (HEIGHT + between)]
      : [column * (WIDTH + between), row * (HEIGHT + GAP)];
  };
  const width = 2 + (down ? rows * (WIDTH + GAP) - GAP : columns * (WIDTH + between) - between);
  const height = 2 + (down ? columns * (HEIGHT + between) - between : rows * (HEIGHT + GAP) - GAP);
  // Smaller than this is hard to read, so it scrolls instead.
  const scale = Math.max(0.75, Math.min(1, room / width));

  function curve(from: string, to: string): string {
    const [[ax, ay], [bx, by]] = [corner(from), corner(to)];
    // An edge that skips a column bows out, so that it is not lost behind the boxes between.
    const skips = (places.get(to)?.column ?? 0) - (places.get(from)?.column ?? 0) > 1;
    if (down) {
      const [x, y, u] = [ax + WIDTH / 2, ay + HEIGHT, bx + WIDTH / 2];
      const bow = skips ? WIDTH * 0.8 : 0;
      return `M${x} ${y}C${x + bow} ${y + between / 2} ${u + bow} ${by - between / 2} ${u} ${by}`;
    }
    const [x, y, v] = [ax + WIDTH, ay + HEIGHT / 2, by + HEIGHT / 2];
    const bow = skips ? HEIGHT * 0.85 : 0;
    return `M${x} ${y}C${x + between / 2} ${y + bow} ${bx - between / 2} ${v + bow} ${bx} ${v}`;
  }

  return (
    <div class="graph" ref={measured} tabIndex={0} role="group" aria-label="The operator graph">
      {components.length > 0 && (
        <svg width={width * scale} height={height * scale} viewBox={`-1 -1 ${width} ${height}`} role="list">
          {edges.map(({ from, to }) => (
            <path
              key={`${from} ${to}`}
              class={`edge ${rates.get(from) ? 'flowing' : ''}`}
              d={curve(from, to)}
            />
          ))}
          {components.map(({ name, role, type, from, records, queued, deadLetters }) => (
            <g key={name} class="node" role="listitem" transform={`translate(${corner(name).join(' ')})`}>
              <title>{`${name}: ${type} ${role}${from.length > 0 ? `, from ${from.join(', ')}` : ''}`}</title>
              <rect width={WIDTH} height={HEIGHT} rx="6" />
              <text class="name" x="12" y="21">
                {cut(name, 14)}
              </text>
              <text x={WIDTH - 12} y="21" text-anchor="end">
                {role}
              </text>
              <text x="12" y="37">
                {cut(type, 26)}
              </text>
              <text x="12" y="60">
                <tspan class="rate">{countText(rates.get(name))}</tspan> /s
              </text>
              <text x={WIDTH - 12} y="60" text-anchor="end">
                {records < 1e5 ? countText(records) : shortText(records)} in all
              </text>
              <text x="12" y="77">
                {shortText(queued)} queued
              </text>
              {deadLetters > 0 && (
                <text class="warning" x={WIDTH - 12} y="77" text-anchor="end">
                  {deadLetters < 1000 ? plural(deadLetters, 'dead letter') : `${shortText(deadLetters)} dead`}
                </text>
              )}
            </g>
          ))}
        </svg>
      )}
    </div>
  );
}
