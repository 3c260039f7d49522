import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { AlertRow } from '../../api.js';
import { ALERTS_A_PAGE, type Board } from '../board.js';
import { dateText, durationText, momentText, zoneText } from '../clock.js';
import { useAnswer } from '../data/hooks.js';
import { Icon } from '../parts/icon.js';
import { Failure, Notice } from '../parts/notice.js';
import { alertHref, subjectOf } from './alert-link.js';

export function firingBadge({ alerts: { value } }: Board): string | undefined {
  const count = value?.rows.filter((alert) => !alert.resolved).length;
  return count ? `${count}${count === value?.rows.length && value.next ? '+' : ''}` : undefined;
}

export function AlertsPage({ board }: { board: Board }): JSX.Element {
  const { feed, site } = board;
  const [trail, setTrail] = useState<readonly string[]>([]);
  const after = trail.at(-1);
  const older = useAnswer(after ?? '', [board.alerts.value], async () =>
    after === undefined ? undefined : feed.alerts({ after, limit: ALERTS_A_PAGE }),
  );
  const layout = useAnswer(site?.id ?? '', [board.resets], async () => site && feed.layout(site.query)).value;
  const names = useMemo(() => new Map(layout?.zones.map(({ zone, name }) => [zone, name])), [layout]);
  const { value: page, error } = after === undefined ? board.alerts : older;
  if (!page) return <Notice title="Loading alerts" busy={!error} error={error} />;
  if (page.rows.length === 0 && after === undefined) {
    return (
      <Notice title="No alert has fired" error={error}>
        <p>
          Alerts come from the rules of a pipeline’s <code>alerts</code> operator.
        </p>
      </Notice>
    );
  }

  const several =
    new Set(
      [...board.overview.sites, ...(board.graphs.value ?? []), ...(board.diagnoses.value ?? [])].map(
        (each) => each.site,
      ),
    ).size > 1;
  const table = (title: string, alerts: readonly AlertRow[], none: string): JSX.Element => (
    <section class="card" aria-label={title}>
      <h2>
        {title} <span class="muted">{alerts.length}</span>
      </h2>
      {alerts.length === 0 ? (
        <p class="muted">{none}</p>
      ) : (
        <table class="alerts stacks">
          <thead>
            <tr>
              <th>Severity</th>
              <th>
                {board.overview.onlyClasses ? 'Node' : 'Zone'}
                {board.overview.diagnoses && ' or cause'}
              </th>
              <th>Rule</th>
              <th class="wide">What happened</th>
              <th>Fired</th>
              <th>Lasted</th>
            </tr>
          </thead>
          <tbody>
            {alerts.map((alert) => (
              <tr key={alert.id + alert.fired}>
                <td class={`severity ${alert.severity}`}>
                  <Icon name={alert.severity} /> {alert.severity}
                </td>
                <td>
                  <a href={alertHref(board, alert)}>
                    {several && `${alert.site} / `}
                    {subjectOf(alert, (zone) => (alert.site === site?.site && names.get(zone)) || zone)}
                  </a>
                </td>
                <td>{alert.rule}</td>
                <td class="wide">{alert.message}</td>
                <td title={`${dateText(alert.fired)}, ${zoneText(alert.fired)}`}>
                  {momentText(alert.fired)}
                </td>
                <td class="muted">
                  {alert.resolved
                    ? durationText(Date.parse(alert.resolved) - Date.parse(alert.fired))
                    : 'ongoing'}
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      )}
    </section>
  );
  const firing = page.rows.filter((alert) => !alert.resolved);
  const { next } = page;
  return (
    <div class="sheet">
      <Failure error={error} />
      {(after === undefined || firing.length > 0) && table('Firing', firing, 'Nothing is firing.')}
      {table(
        'Resolved',
        page.rows.filter((alert) => alert.resolved),
        next ? 'They follow on later pages.' : 'None has resolved yet.',
      )}
      <div class="row">
        {after !== undefined && <button onClick={() => setTrail(trail.slice(0, -1))}>Newer</button>}
        {next && <button onClick={() => setTrail([...trail, next])}>Older</button>}
      </div>
    </div>
  );
}
