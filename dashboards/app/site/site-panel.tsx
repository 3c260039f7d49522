import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { DEFAULT_SITE } from '../../../records/counts.js';
import { OUTSIDE } from '../../../records/zones.js';
import { AlertList } from '../alerts/alert-link.js';
import { durationText } from '../clock.js';
import { stepOf } from '../data/rows.js';
import { countText, plural } from '../numbers.js';
import { Downloads } from './downloads.js';
import { Finality, type PanelProps, Ranking, Section } from './panel-parts.js';

const [ROWS, ALERTS] = [7, 3];

export function SitePanel(props: PanelProps): JSX.Element {
  const { board, site, scene, timeline, at, period, firing, nameOf } = props;
  const { layout, frame } = scene;
  const row = timeline[at];
  const step = stepOf(timeline);
  const busiest = useMemo(
    () =>
      frame.count
        .flatMap((count, index) => (count ? [{ count, zone: layout.zones[index].zone }] : []))
        .sort((a, b) => b.count - a.count)
        .slice(0, ROWS)
        .map((each) => ({ ...each, text: nameOf(each.zone) })),
    [scene],
  );
  const largest = frame.flows.slice(0, ROWS).map(([a, b, count]) => {
    const [from, to] = [a, b].map((index) => layout.zones[index]?.zone ?? OUTSIDE);
    return { count, zone: a < 0 ? to : from, text: nameOf(from), to: nameOf(to) };
  });
  return (
    <>
      <header>
        <div class="heading">
          <h2>{site.site === DEFAULT_SITE ? board.overview.name : site.site}</h2>
          <Finality final={row.final} />
        </div>
        <p class="muted">
          {plural(layout.zones.length, 'zone')}
          {step > 0 && ` · steps of ${durationText(step)}`}
        </p>
        <dl class={`figures ${row.final ? '' : 'provisional'}`}>
          <div>
            <dt>Total</dt>
            <dd>{countText(row.count)}</dd>
          </div>
          <div>
            <dt>Moves this step</dt>
            <dd>{countText(row.moves)}</dd>
          </div>
          <div>
            <dt>Faulty counters</dt>
            <dd class={frame.faults.length ? 'warning' : ''}>{frame.faults.length}</dd>
          </div>
        </dl>
      </header>
      {firing.length > 0 && (
        <Section
          title="Firing"
          aside={
            firing.length > ALERTS && (
              <a href={board.href({ page: 'alerts' })}>{firing.length - ALERTS} more</a>
            )
          }
        >
          <AlertList board={board} alerts={firing.slice(0, ALERTS)} nameOf={nameOf} />
        </Section>
      )}
      <Section title="Busiest zones">
        <Ranking board={board} rows={busiest} none="Every zone is empty." />
      </Section>
      <Section title="Largest flows" aside={period.text}>
        <Ranking board={board} rows={largest} none="No moves." />
      </Section>
      <Downloads {...props} />
      {board.overview.note && <p class="note muted">{board.overview.note}</p>}
    </>
  );
}
