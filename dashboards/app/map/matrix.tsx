import type { JSX } from 'preact';
import { useMemo, useRef, useState } from 'preact/hooks';
import { OUTSIDE } from '../../../records/zones.js';
import { busiest } from './busiest.js';
import { css, mix, PALETTES } from './palette.js';
import type { Point } from './plane.js';
import type { ZoneMapProps } from './props.js';
import { amount, brief, counted, type Peaks } from './scales.js';
import { Tooltip } from './tooltip.js';
import { useSize } from './use-camera.js';

const MAX_ZONES = 24;

/** Moves from each row's zone to each column's, as a real table that a screen reader can walk. */
export function Matrix(props: ZoneMapProps & { peaks: Peaks; reason: string | undefined }): JSX.Element {
  const { layout, frame, selected, alerting, summed = false, onSelect } = props;
  const palette = PALETTES[props.theme];
  const root = useRef<HTMLDivElement>(null);
  const size = useSize(root);
  const [hovered, setHovered] = useState<{ from: number; to: number; at: Point }>();
  const chosen = layout.zones.findIndex(({ zone }) => zone === selected);
  const nameOf = (zone: number): string =>
    zone < 0 ? OUTSIDE : layout.zones[zone]?.name || layout.zones[zone]?.zone;
  const moves = useMemo(
    () => new Map(frame.flows.map(([from, to, count]) => [`${from} ${to}`, count])),
    [frame],
  );

  const table = useMemo(() => {
    const zones = busiest(frame, MAX_ZONES, chosen);
    const ends = frame.flows.some(([from, to]) => from < 0 || to < 0) ? [...zones, -1] : zones;
    const largest = frame.flows.reduce((most, flow) => Math.max(most, flow[2]), 0);
    const top = props.peaks(`matrix ${summed}`, largest);
    const faults = new Map(frame.faults);
    const select = (zone: number): void => onSelect(zone === chosen ? undefined : layout.zones[zone]?.zone);
    const cell = (from: number, to: number): JSX.Element => {
      if (from === to) return <td class="zm-same" />;
      const count = moves.get(`${from} ${to}`) ?? 0;
      const colour =
        chosen < 0
          ? palette.weak
          : from === chosen
            ? palette.out
            : to === chosen
              ? palette.in
              : palette.muted;
      const share = 0.08 + (chosen < 0 ? 0.72 : 0.42) * Math.min(1, Math.sqrt(count / top));
      const hover = ({ clientX, clientY }: PointerEvent): void => {
        const { left = 0, top: edge = 0 } = root.current?.getBoundingClientRect() ?? {};
        setHovered({ from, to, at: [clientX - left, clientY - edge] });
      };
      return (
        <td
          style={{ background: count > 0 ? css(mix(palette.land, colour, share)) : '' }}
          onPointerEnter={hover}
          onPointerLeave={() => setHovered(undefined)}
          onClick={() => select(from < 0 ? to : from)}
        >
          {count >= 0.05 && brief(count < 1 ? Number(count.toFixed(1)) : count)}
        </td>
      );
    };
    const heading = (zone: number): JSX.Element => (
      <button type="button" aria-pressed={zone === chosen} title={nameOf(zone)} onClick={() => select(zone)}>
        {alerting.has(layout.zones[zone].zone) && (
          <span class="zm-alert" role="img" aria-label="alert">
            {'▲ '}
          </span>
        )}
        {faults.has(zone) && (
          <span role="img" aria-label={`${faults.get(zone)} counter`}>
            {'✕ '}
          </span>
        )}
        <bdi>{nameOf(zone)}</bdi>
      </button>
    );
    return (
      <table
        class={`${frame.final ? '' : 'zm-provisional'} ${ends.length <= 10 ? 'zm-few' : ''}`}
        aria-label="Moves between zones"
      >
        <thead>
          <tr>
            <th scope="col">From ↓ to →</th>
            <th scope="col">
              <span>Present</span>
            </th>
            {ends.map((zone) => (
              <th scope="col">
                <span title={nameOf(zone)}>{nameOf(zone)}</span>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {ends.map((from) => (
            <tr key={from}>
              <th scope="row">{from < 0 ? OUTSIDE : heading(from)}</th>
              <td class="zm-present">
                {typeof frame.count[from] === 'number' ? brief(frame.count[from]) : '–'}
              </td>
              {ends.map((to) => cell(from, to))}
            </tr>
          ))}
        </tbody>
      </table>
    );
  }, [layout, frame, chosen, alerting, palette, summed, onSelect]);

  const notes = [
    props.reason,
    'Moves from each row to each column.',
    layout.zones.length > MAX_ZONES &&
      `These are the ${MAX_ZONES} busiest of ${amount(layout.zones.length)} zones.`,
    frame.flows.length === 0 && 'This step has no moves.',
    !frame.final && 'Figures in italics are provisional.',
  ];
  const moved = hovered && moves.get(`${hovered.from} ${hovered.to}`);
  return (
    <div class="zm-matrix" ref={root}>
      <p>{notes.filter(Boolean).join(' ')}</p>
      <div class="zm-scroll">{table}</div>
      {hovered && (
        <Tooltip
          lines={[
            `${nameOf(hovered.from)} → ${nameOf(hovered.to)}`,
            moved ? counted(moved, 'move') : 'Not among the largest moves',
          ]}
          at={hovered.at}
          size={size}
        />
      )}
    </div>
  );
}
