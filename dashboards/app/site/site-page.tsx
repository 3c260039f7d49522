import type { JSX } from 'preact';
import { useCallback, useMemo } from 'preact/hooks';
import { DAY } from '../../../records/duration.js';
import type { AlertRow, TimelineRow } from '../../api.js';
import { firingDuring } from '../alerts/alert-link.js';
import type { Board, ChosenSite } from '../board.js';
import { useAffected } from '../causes/affected.js';
import { indexAt, momentText } from '../clock.js';
import { useAnswer, useKeys } from '../data/hooks.js';
import { stepOf } from '../data/rows.js';
import { ZoneMap } from '../map/zone-map.js';
import { Choice } from '../parts/choice.js';
import { Failure, Notice } from '../parts/notice.js';
import { Picker } from '../parts/picker.js';
import { pure } from '../parts/pure.js';
import { NoSite } from './no-site.js';
import { SidePanel } from './panel-parts.js';
import { nameIn, periodOf, useScene, zonesNamed } from './scene.js';
import { Scrubber } from './scrubber.js';
import { SitePanel } from './site-panel.js';
import { ZonePanel } from './zone-panel.js';

const PureMap = pure(ZoneMap);

export function SitePage({ board }: { board: Board }): JSX.Element {
  const { site } = board;
  if (!site) return <NoSite board={board} />;
  const { value: timeline, error } = site.watch.timeline.value;
  if (!timeline) return <Notice title="Loading history" busy={!error} error={error} />;
  if (timeline.length === 0) return <Notice title="No step of this site is kept" error={error} />;
  return <Site key={site.id} board={board} site={site} whole={timeline} />;
}

function Site({
  board,
  site,
  whole,
}: {
  board: Board;
  site: ChosenSite;
  whole: readonly TimelineRow[];
}): JSX.Element {
  const view = board.view.value;
  // The store forgets old steps, and so must the scrubber.
  const timeline = useMemo(
    () => whole.slice(Math.max(0, indexAt(whole, Date.parse(site.first)))),
    [whole, site.first],
  );
  const found = view.time ? indexAt(timeline, Date.parse(view.time)) : timeline.length - 1;
  const at = Math.max(0, found);
  const row = timeline[at];
  const step = stepOf(timeline);
  const day = view.flows === 'day' && step < DAY;
  const period = periodOf(timeline, at, day);
  const { value: scene, error } = useScene(board, site, row, day ? period : undefined);

  const alerts = useAnswer(site.id, [board.alerts.value], () =>
    board.feed.alerts({ site: site.site, limit: 1000 }),
  ).value?.rows;
  const firing = useMemo(
    () =>
      view.time
        ? firingDuring(alerts ?? [], Date.parse(row.time), step)
        : (alerts ?? []).filter((alert) => !alert.resolved),
    [alerts, view.time, row.time],
  );
  const affected = useAffected(board, firing);
  const zonesOf = (alert: AlertRow): readonly string[] =>
    affected(alert) ?? (scene ? zonesNamed(scene, alert.zone) : []);
  const alertingKey = JSON.stringify(firing.flatMap(zonesOf));
  const alerting = useMemo(() => new Set(JSON.parse(alertingKey) as string[]), [alertingKey]);
  const options = useMemo(
    () =>
      scene?.layout.zones.map(({ zone, name }) => ({
        zone,
        text: name || zone,
        detail: name && name !== zone ? zone : undefined,
      })) ?? [],
    [scene?.layout],
  );
  const select = useCallback((zone: string | undefined) => board.go({ zone }), [board.go]);
  useKeys(({ key }) => {
    if (key === 'Escape') select(undefined);
    return key === 'Escape';
  });

  const selected = scene && zonesNamed(scene, view.zone).at(0);
  const { mapStyle } = board.overview;
  const as = view.as === 'matrix' ? 'matrix' : 'map';
  const map = scene && (
    <PureMap
      summed={scene.summed}
      layout={scene.layout}
      frame={scene.frame}
      theme={board.theme}
      view={as}
      mapStyle={mapStyle}
      selected={selected}
      alerting={alerting}
      onSelect={select}
    />
  );
  const placed = scene?.layout.zones.some(({ lat, x }) => (lat ?? x) !== undefined);
  const remarks = [
    !timeline[0].final &&
      board.overview.kind !== 'report' &&
      'Warming up: every value is provisional until the filter has seen enough steps.',
    found < 0 && view.time && `${momentText(view.time)} is no longer kept. This is the oldest step.`,
    scene && view.zone && !selected && `This site has no zone “${view.zone}”.`,
  ].filter(Boolean);
  const panel = scene && {
    board,
    site,
    scene,
    timeline,
    at,
    period,
    firing,
    zonesOf,
    nameOf: (zone: string) => nameIn(scene, zone),
  };

  return (
    <div class="site">
      <div class="tools">
        <Picker
          label="Find a zone"
          icon="search"
          shortcut
          options={options}
          onPick={({ zone }) => select(zone)}
        />
        {placed && (
          <Choice
            label="Show as"
            options={[
              [undefined, 'Map'],
              ['matrix', 'Matrix'],
            ]}
            value={as === 'map' ? undefined : as}
            onChoose={(value) => board.go({ as: value })}
          />
        )}
        {step < DAY && (
          <Choice
            label="Flows over"
            options={[
              [undefined, 'This step'],
              ['day', 'Last 24 h'],
            ]}
            value={day ? 'day' : undefined}
            onChoose={(flows) => board.go({ flows })}
          />
        )}
      </div>
      <section class="stage" aria-label="Zones and flows">
        {map ?? <Notice title="Loading zones" busy={!error} error={error} />}
        <div class="remarks" role="status">
          {remarks.map((remark) => (
            <p>{remark}</p>
          ))}
          {scene && site.watch.connection.value !== 'lost' && (
            <Failure error={error ?? site.watch.timeline.value.error} />
          )}
        </div>
      </section>
      <Scrubber
        board={board}
        timeline={timeline}
        at={at}
        alerts={alerts}
        drawn={scene?.frame.time === row.time}
      />
      <SidePanel zone={selected}>
        {panel &&
          (selected ? <ZonePanel key={selected} {...panel} zone={selected} /> : <SitePanel {...panel} />)}
      </SidePanel>
    </div>
  );
}
