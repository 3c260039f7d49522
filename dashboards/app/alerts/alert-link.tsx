import type { JSX } from 'preact';
import type { AlertRow } from '../../api.js';
import type { Board } from '../board.js';
import { momentText } from '../clock.js';
import { Icon } from '../parts/icon.js';

/** Leads to the alert's site, zone and moment, or to its node, or to its cause. */
export function alertHref(board: Board, alert: AlertRow): string {
  const { site, zone, classifier, diagnosis, cause, fired } = alert;
  if (diagnosis !== undefined) return board.href({ page: 'causes', diagnosis, site, cause, time: fired });
  if (classifier !== undefined) return board.href({ page: 'classes', classifier, site, node: zone });
  const filter = site === board.site?.site ? board.view.value.filter : undefined;
  return board.href({ page: undefined, filter, site, zone, time: fired });
}

export const subjectOf = ({ cause, zone }: AlertRow, nameOf: (zone: string) => string): string =>
  cause ?? (zone === undefined ? 'Whole site' : nameOf(zone));

/** Those that fired in a step, or fired before it and had not resolved by its start. */
export function firingDuring(alerts: readonly AlertRow[], start: number, length: number): AlertRow[] {
  return alerts.filter((alert) => {
    const fired = Date.parse(alert.fired);
    if (fired >= start) return fired < start + Math.max(1, length);
    return !alert.resolved || Date.parse(alert.resolved) > start;
  });
}

export function AlertList(props: {
  board: Board;
  alerts: readonly AlertRow[];
  nameOf(zone: string): string;
}): JSX.Element {
  return (
    <ul class="alert-list">
      {props.alerts.map((alert) => (
        <li key={alert.id + alert.fired}>
          <a href={alertHref(props.board, alert)}>
            <span class={alert.severity} role="img" aria-label={alert.severity}>
              <Icon name={alert.severity} />
            </span>
            <strong class="clip">{subjectOf(alert, props.nameOf)}</strong>
            <span class="muted clip">{alert.rule}</span>
            <time class="muted" dateTime={alert.fired}>
              {momentText(alert.fired)}
            </time>
            <span class="message">{alert.message}</span>
          </a>
        </li>
      ))}
    </ul>
  );
}
