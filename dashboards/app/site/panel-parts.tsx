import type { ComponentChildren, JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { AlertRow, TimelineRow } from '../../api.js';
import type { Board, ChosenSite } from '../board.js';
import { countText } from '../numbers.js';
import type { Period, Scene } from './scene.js';

export interface PanelProps {
  readonly board: Board;
  readonly site: ChosenSite;
  readonly scene: Scene;
  readonly timeline: readonly TimelineRow[];
  /** The step that is shown. */
  readonly at: number;
  readonly period: Period;
  readonly firing: readonly AlertRow[];
  zonesOf(alert: AlertRow): readonly string[];
  nameOf(zone: string): string;
}

/** When its subject changes, it takes up the focus that a vanished link has dropped. */
export function SidePanel(props: {
  zone?: string;
  label?: string;
  children: ComponentChildren;
}): JSX.Element {
  const { zone, label = zone ? 'Zone' : 'Site', children } = props;
  const panel = useRef<HTMLElement>(null);
  const shown = useRef(zone);
  useLayoutEffect(() => {
    if (shown.current === zone || !panel.current) return;
    shown.current = zone;
    panel.current.scrollTop = 0;
    if (document.activeElement === document.body) panel.current.focus({ preventScroll: true });
  }, [zone]);
  return (
    <aside ref={panel} class="panel" aria-label={label} tabIndex={0}>
      {children}
    </aside>
  );
}

export function Section(props: {
  title: string;
  aside?: ComponentChildren;
  children: ComponentChildren;
}): JSX.Element {
  return (
    <section aria-label={props.title}>
      <div class="heading">
        <h3>{props.title}</h3>
        <span class="muted">{props.aside}</span>
      </div>
      {props.children}
    </section>
  );
}

export function Finality({ final }: { final: boolean }): JSX.Element {
  return (
    <span
      class={`tag ${final ? '' : 'provisional'}`}
      title={final ? 'It will not change.' : 'Later counts may revise it.'}
    >
      {final ? 'final' : 'provisional'}
    </span>
  );
}

export interface Ranked {
  readonly text: string;
  /** A flow's other end. Each end is shortened by itself, so that both can be read. */
  readonly to?: string;
  readonly count: number;
  /** Where it leads. */
  readonly zone?: string;
}

/** Rows with bars, largest first. */
export function Ranking({
  board,
  rows,
  none,
  full = rows[0]?.count,
}: {
  board: Board;
  rows: readonly Ranked[];
  none: string;
  /** The count that fills a bar. */
  full?: number;
}): JSX.Element {
  if (rows.length === 0) return <p class="muted">{none}</p>;
  return (
    <ol class="ranking">
      {rows.map(({ text, to, count, zone }, place) => {
        const cells = (
          <>
            {to === undefined ? (
              <span class="clip" title={text}>
                {text}
              </span>
            ) : (
              <span class="ends" title={`${text} → ${to}`}>
                <span class="clip">{text}</span> → <span class="clip">{to}</span>
              </span>
            )}
            <span class="bar">
              <span style={{ width: `${(100 * count) / (full || 1)}%` }} />
            </span>
            <span class="number">{countText(count)}</span>
          </>
        );
        return (
          <li key={place}>
            {zone === undefined ? <div>{cells}</div> : <a href={board.href({ zone })}>{cells}</a>}
          </li>
        );
      })}
    </ol>
  );
}
