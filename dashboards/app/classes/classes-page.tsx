import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import type { BoardKey, BoardSummary, ClassesView, ClassRoutes } from '../../class-api.js';
import type { Board } from '../board.js';
import { useAnswer, useKeys } from '../data/hooks.js';
import { planeOf } from '../map/plane.js';
import { Choice } from '../parts/choice.js';
import { Failure, Notice } from '../parts/notice.js';
import { Picker } from '../parts/picker.js';
import { SidePanel } from '../site/panel-parts.js';
import './classes.css';
import { GraphMap } from './graph-map.js';
import { GraphPanel } from './graph-panel.js';
import { NodePanel } from './node-panel.js';
import { useShown } from './shown.js';
import { Versions } from './versions.js';

export function suspectBadge({ graphs }: Board): string | undefined {
  const count = graphs.value?.reduce((sum, { suspects }) => sum + suspects, 0);
  return count ? (count > 999 ? '999+' : String(count)) : undefined;
}

export function ClassesPage({ board }: { board: Board }): JSX.Element {
  const { value: graphs, error } = board.graphs;
  const { classifier, site } = board.view.value;
  // The graph on screen stays as others appear, or a label could go to the wrong one.
  const last = useMemo<Partial<BoardKey>>(() => ({ site: board.site?.site }), []);
  const fits = graphs?.filter(
    (each) => (classifier ?? each.classifier) === each.classifier && (site ?? each.site) === each.site,
  );
  const near = fits?.filter((each) => each.site === last.site);
  const chosen = near?.find((each) => each.classifier === last.classifier) ?? near?.[0] ?? fits?.[0];
  Object.assign(last, chosen);
  if (!graphs || !board.feed.classes) return <Notice title="Loading classes" busy={!error} error={error} />;
  if (chosen) {
    const id = JSON.stringify([chosen.classifier, chosen.site]);
    return <Loader key={id} board={board} routes={board.feed.classes} chosen={chosen} />;
  }
  return graphs.length > 0 ? (
    <Notice title={`There is no graph for “${site ?? classifier}”`}>
      <a href="#page=classes">Show the first graph</a>
    </Notice>
  ) : (
    <Notice title="Waiting for the graph" busy>
      <p>
        Nodes appear once the <code>nodeClassifier</code> has had an event. A <code>flowGraph</code> sends its
        first after a day of final estimates.
      </p>
      <a href={board.href({ page: 'pipeline' })}>See the pipeline</a>
    </Notice>
  );
}

function Loader(props: { board: Board; routes: ClassRoutes; chosen: BoardSummary }): JSX.Element {
  const { classifier, site, revision } = props.chosen;
  const { value, error } = useAnswer('graph', [revision], () => props.routes.classes({ classifier, site }));
  if (!value) return <Notice title="Loading classes" busy={!error} error={error} />;
  return <Graph {...props} graph={value} error={error} />;
}

function Graph(props: {
  board: Board;
  routes: ClassRoutes;
  graph: ClassesView;
  error?: string;
}): JSX.Element {
  const { board, graph } = props;
  const view = board.view.value;
  const shown = useShown(board, props.routes, graph);
  const { nodes, nameOf, outcome } = shown;
  const plane = useMemo(() => {
    const zones = new Map(graph.zones.map((zone) => [zone.zone, zone]));
    const laid = planeOf(graph.nodes.map(({ id }) => zones.get(id) ?? { zone: id }));
    return laid && 2 * laid.points.filter(Boolean).length >= graph.nodes.length ? laid : undefined;
  }, [graph]);
  const options = useMemo(
    () => nodes.map(({ id, label }) => ({ id, text: nameOf(id), detail: label })),
    [nodes],
  );
  const graphs = (board.graphs.value ?? []).map(({ site, classifier }) => ({
    text: site,
    detail: classifier,
  }));
  useKeys(({ key }) => {
    if (key === 'Escape') board.go({ node: undefined, class: undefined });
    return key === 'Escape';
  });
  const asMap = plane && view.as !== 'graph';
  const only = graph.classes.find(({ label }) => label === view.class)?.label;

  return (
    <div class="site classes-page">
      <div class="tools">
        <Picker
          label="Find a node"
          icon="search"
          shortcut
          options={options}
          other={
            nodes.length < graph.totals.nodes ? (id) => ({ id, text: id, detail: 'by its id' }) : undefined
          }
          onPick={({ id }) => board.go({ node: id })}
        />
        {graphs.length > 1 && (
          <Picker
            label="Graph"
            icon="site"
            options={graphs}
            chosen={`${graph.site} · ${graph.classifier}`}
            onPick={({ text, detail }) => board.go({ site: text, classifier: detail, node: undefined })}
          />
        )}
        {plane && (
          <Choice
            label="Show as"
            options={[
              [undefined, 'Map'],
              ['graph', 'Graph'],
            ]}
            value={asMap ? undefined : 'graph'}
            onChoose={(as) => board.go({ as })}
          />
        )}
      </div>
      <section class="stage" aria-label="Nodes by class">
        {nodes.length === 0 ? (
          <Notice title="The graph has no nodes" />
        ) : (
          <GraphMap key={asMap} shown={shown} plane={asMap ? plane : undefined} only={only} />
        )}
        <div class="remarks" role="status">
          {graph.serving === undefined && (
            <p>
              {graph.training
                ? 'Training the first model…'
                : `No model yet: ${graph.waiting ?? 'it is waiting'}`}
            </p>
          )}
          <Failure error={props.error} />
        </div>
      </section>
      <SidePanel zone={view.node} label={view.node ? 'Node' : 'Graph'}>
        {view.node ? (
          <NodePanel key={view.node} shown={shown} id={view.node} />
        ) : (
          <GraphPanel shown={shown} />
        )}
      </SidePanel>
      <Versions shown={shown} />
      <p class={`outcome ${outcome?.failed ? 'failure' : ''}`} role="status">
        {outcome?.text}
      </p>
    </div>
  );
}
