import type { JSX } from 'preact';
import { OUTSIDE } from '../../../records/zones.js';
import { AlertList } from '../alerts/alert-link.js';
import { durationText, utc } from '../clock.js';
import { useAnswer } from '../data/hooks.js';
import { stepOf } from '../data/rows.js';
import { countText, plural } from '../numbers.js';
import { Choice } from '../parts/choice.js';
import { Icon } from '../parts/icon.js';
import { Failure } from '../parts/notice.js';
import { Downloads } from './downloads.js';
import { Finality, type PanelProps, type Ranked, Ranking, Section } from './panel-parts.js';
import { ZoneChart } from './zone-chart.js';
import { errorsOf, spansFor } from './zone-history.js';

const [POINTS, ROWS] = [400, 5];
const FAULTS = { stuck: 'The counter is stuck on one value.', dead: 'The counter reads only zero.' };

export function ZonePanel(props: PanelProps & { zone: string }): JSX.Element {
  const { board, site, scene, timeline, at, period, zone, nameOf } = props;
  const { feed } = board;
  const view = board.view.value;
  const { spans, span } = spansFor(stepOf(timeline), view.span);
  const { time } = timeline[at];
  const moment = Date.parse(time);
  // A little of what came after, to set beside the forecast. Only a window that reaches provisional steps changes.
  const until = moment + span.length / 5;
  const changing = until >= Date.parse(timeline.findLast((row) => row.final)?.time ?? time);

  const { value: history, error } = useAnswer(
    zone,
    [time, span.name, period.since, changing && timeline, board.resets],
    async () => {
      const query = { ...site.query, zone };
      const [past, forecast, flows] = await Promise.all([
        feed.history({ ...query, since: utc(moment - span.length), until: utc(until), points: POINTS }),
        feed.forecast({ ...query, time }),
        feed.flows({ ...query, since: period.since, until: period.until, limit: 1000 }),
      ]);
      // A downsampled row is a mean, and the legend must give the step's own values.
      const exact =
        past.rows.length < POINTS / 2
          ? past
          : await feed.history({ ...query, since: time, until: utc(moment + 1) });
      const now = exact.rows.find((row) => Date.parse(row.time) === moment);
      return { rows: past.rows, forecast: forecast.rows, flows: flows.rows, now };
    },
    150,
  );

  const index = scene.indexOf.get(zone) ?? -1;
  const { capacity } = scene.layout.zones[index];
  const now = history?.now;
  // From the map's own frame, so that the two agree while the chart is still on its way.
  const count = scene.frame.count[index];
  const { final } = scene.frame;
  const ahead = history?.forecast.at(-1);
  const errors = history && errorsOf(history.rows);
  const truth = errors !== undefined && view.truth === 'on';
  const firing = props.firing.filter((alert) => props.zonesOf(alert).includes(zone));
  const ends = (near: 'from' | 'to', far: 'from' | 'to'): Ranked[] =>
    (history?.flows ?? [])
      .filter((flow) => flow[near] === zone && flow[far] !== zone)
      .slice(0, ROWS)
      .map((flow) => ({
        text: nameOf(flow[far]),
        count: flow.count,
        zone: flow[far] === OUTSIDE ? undefined : flow[far],
      }));
  const [origins, destinations] = [ends('to', 'from'), ends('from', 'to')];
  const largest = Math.max(origins[0]?.count ?? 0, destinations[0]?.count ?? 0);
  const none = history ? 'No moves.' : '…';

  return (
    <>
      <header>
        <div class="heading">
          <h2>{nameOf(zone)}</h2>
          <Finality final={final} />
          <button class="quiet" aria-label="Close the zone" onClick={() => board.go({ zone: undefined })}>
            <Icon name="close" />
          </button>
        </div>
        {nameOf(zone) !== zone && <p class="muted clip">Zone {zone}</p>}
        <dl class={`figures ${final ? '' : 'provisional'}`}>
          <div>
            <dt>Estimate</dt>
            <dd>{countText(count)}</dd>
          </div>
          {now && ahead && (
            <div>
              <dt>In {durationText(Date.parse(ahead.time) - Date.parse(now.time))}</dt>
              <dd>{countText(ahead.count)}</dd>
            </div>
          )}
          {!!capacity && count !== null && (
            <div>
              <dt>Of capacity</dt>
              <dd class={count > capacity ? 'critical' : ''}>{Math.round((100 * count) / capacity)}%</dd>
            </div>
          )}
        </dl>
        {now?.fault && (
          <p class="warning fault">
            <Icon name="warning" /> {FAULTS[now.fault]}
          </p>
        )}
        <Failure error={error} />
      </header>
      <Section
        title="Occupancy"
        aside={
          spans.length > 1 && (
            <Choice
              label="History shown"
              options={spans.map(({ name }) => [name, name])}
              value={span.name}
              onChoose={(name) => board.adjust({ span: name })}
            />
          )
        }
      >
        {history ? (
          <ZoneChart
            history={history}
            capacity={capacity}
            truth={truth}
            theme={board.theme}
            onSeek={(to) => board.go({ time: to })}
          />
        ) : (
          <div class="chart" />
        )}
      </Section>
      {firing.length > 0 && (
        <Section title="Firing">
          <AlertList board={board} alerts={firing} nameOf={nameOf} />
        </Section>
      )}
      {errors && (
        <Section
          title="Error against the truth"
          aside={
            <label>
              <input
                type="checkbox"
                checked={truth}
                onChange={() => board.adjust({ truth: truth ? undefined : 'on' })}
              />{' '}
              Show truth
            </label>
          }
        >
          <dl class="figures small">
            <div>
              <dt>Raw counts</dt>
              <dd>{countText(errors.raw)}</dd>
            </div>
            <div>
              <dt>Filtered</dt>
              <dd>{countText(errors.filtered)}</dd>
            </div>
          </dl>
          <p class="muted">Mean absolute error over the chart’s {plural(errors.points, 'reading')}.</p>
        </Section>
      )}
      <Section title="Came from" aside={period.text}>
        <Ranking board={board} rows={origins} full={largest} none={none} />
      </Section>
      <Section title="Went to" aside={period.text}>
        <Ranking board={board} rows={destinations} full={largest} none={none} />
      </Section>
      <Downloads {...props} />
    </>
  );
}
