import type { JSX } from 'preact';
import type { PipelineView } from '../../api.js';
import type { Board } from '../board.js';
import { durationText, momentText, zoneText } from '../clock.js';
import { countText } from '../numbers.js';

export const ageOf = ({ now }: PipelineView, time: string | undefined): string =>
  time ? durationText(Date.parse(now) - Date.parse(time)) : '–';

export function SiteTable({ board, pipeline }: { board: Board; pipeline: PipelineView }): JSX.Element {
  const { sites, siteCount } = pipeline;
  return (
    <section class="card" aria-label="Sites and solvers">
      <h2>
        Sites and solvers{' '}
        <span class="muted">
          {siteCount > sites.length && `the ${sites.length} furthest behind, of `}
          {countText(siteCount)}
        </span>
      </h2>
      {sites.length === 0 ? (
        <p class="muted">No site has sent a record yet.</p>
      ) : (
        <div class="scrolls" tabIndex={0} role="group" aria-label="Sites">
          <table>
            <thead>
              <tr>
                <th>Site</th>
                <th class="wide">State</th>
                <th>Method</th>
                {['Iterations', 'Residual', 'Unconverged steps', 'Backlog', 'Lag'].map((title) => (
                  <th class="number">{title}</th>
                ))}
              </tr>
            </thead>
            <tbody>
              {sites.map(({ site, latest, backlog, failure, solver }) => (
                <tr key={site}>
                  <td>
                    <a
                      href={board.href({
                        page: undefined,
                        filter: undefined,
                        site,
                        zone: undefined,
                        time: undefined,
                      })}
                    >
                      {site}
                    </a>
                  </td>
                  <td class={`wide ${failure ? 'critical' : solver?.converged === false ? 'warning' : ''}`}>
                    {failure
                      ? `Stopped: ${failure}`
                      : !solver
                        ? 'No estimate yet'
                        : solver.converged
                          ? 'Converged'
                          : 'Did not converge'}
                  </td>
                  <td>{solver?.method ?? '–'}</td>
                  <td class="number">{countText(solver?.iterations)}</td>
                  <td class="number">
                    {solver?.residual === 0 ? 0 : (solver?.residual?.toExponential(1) ?? '–')}
                  </td>
                  <td class={`number ${solver?.unconverged ? 'warning' : ''}`}>
                    {countText(solver?.unconverged)}
                  </td>
                  <td class="number">{countText(backlog)}</td>
                  <td class="number">{board.overview.kind === 'demo' ? '–' : ageOf(pipeline, latest)}</td>
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
    </section>
  );
}

export function DeadLetters({
  pipeline: { deadLetters },
  total,
}: {
  pipeline: PipelineView;
  total: number;
}): JSX.Element {
  return (
    <section class="card" aria-label="Dead letters">
      <h2>
        Dead letters{' '}
        <span class="muted">
          {total > deadLetters.length && `the newest ${deadLetters.length}, of `}
          {countText(Math.max(total, deadLetters.length))}
        </span>
      </h2>
      {deadLetters.length === 0 ? (
        <p class="muted">{total ? 'None is still kept.' : 'No record has been refused.'}</p>
      ) : (
        <table class="stacks">
          <thead>
            <tr>
              <th>Kind</th>
              <th>Component</th>
              <th>Site</th>
              <th>Time</th>
              <th class="wide">Reason and record</th>
            </tr>
          </thead>
          <tbody>
            {deadLetters.map(({ time, site, component, kind, reason, origin, record }, at) => (
              <tr key={at}>
                <td class="warning">{kind}</td>
                <td>{component}</td>
                <td>{site}</td>
                <td class="muted">{time && `${momentText(time)} ${zoneText(time)}`}</td>
                <td class="wide">
                  {reason} {origin && <span class="muted">({origin})</span>}
                  <code class="record">{record}</code>
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      )}
    </section>
  );
}
