import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import type { PipelineView } from '../../api.js';
import type { Board } from '../board.js';
import { useAnswer, useBeat } from '../data/hooks.js';
import { countText } from '../numbers.js';
import { Failure, Notice } from '../parts/notice.js';
import { ratesBetween } from './graph-layout.js';
import { Graph } from './graph.js';
import { ageOf, DeadLetters, SiteTable } from './tables.js';

const ASK_EVERY = 1000;
/** Rates are over this many views, since records come in bursts. */
const KEPT_VIEWS = 10;

export function PipelinePage({ board }: { board: Board }): JSX.Element {
  const views = useRef<PipelineView[]>([]);
  const { value, error } = useAnswer('pipeline', [useBeat(ASK_EVERY)], async () => {
    const pipeline = await board.feed.pipeline?.();
    if (!pipeline) return undefined;
    views.current = [
      ...views.current.filter(({ startedAt }) => startedAt === pipeline.startedAt),
      pipeline,
    ].slice(-KEPT_VIEWS);
    return { pipeline, rates: ratesBetween(views.current[0], pipeline) };
  });
  if (!value) return <Notice title="Loading the pipeline" busy={!error} error={error} />;

  const { pipeline } = value;
  const { phase, health, components, sites, lastCheckpointAt } = pipeline;
  // Rates from before a failure are not live.
  const rates = error ? new Map<string, number>() : value.rates;
  const input = components.reduce(
    (sum, { name, role }) => sum + (role === 'source' ? (rates.get(name) ?? NaN) : 0),
    0,
  );
  const refused = components.reduce((sum, { deadLetters }) => sum + deadLetters, 0);
  const oldest = sites.flatMap(({ latest }) => latest ?? []).sort((a, b) => Date.parse(a) - Date.parse(b))[0];
  const [device, deviceDetail] = pipeline.device.split(/ \(|\)$/);
  const figures: [title: string, text: string | JSX.Element, tone?: string][] = [
    [
      'State',
      health === 'ok' ? phase : `${phase}, ${health}`,
      { ok: '', degraded: 'warning', stuck: 'critical' }[health],
    ],
    ['Records a second', countText(input)],
    ['Longest lag', board.overview.kind === 'demo' ? 'simulated time' : ageOf(pipeline, oldest)],
    ['Last checkpoint', lastCheckpointAt ? `${ageOf(pipeline, lastCheckpointAt)} ago` : 'none yet'],
    [
      'Device',
      <>
        {device} <small class="muted">{deviceDetail}</small>
      </>,
    ],
    ['Up for', ageOf(pipeline, pipeline.startedAt)],
  ];
  return (
    <div class="sheet">
      <Failure error={error} />
      <dl class="figures tiles">
        {figures.map(([title, text, tone]) => (
          <div key={title} class="card">
            <dt>{title}</dt>
            <dd class={tone}>{text}</dd>
          </div>
        ))}
      </dl>
      <section class="card" aria-label="Operators">
        <h2>Operators</h2>
        <Graph components={components} rates={rates} />
      </section>
      <SiteTable board={board} pipeline={pipeline} />
      <DeadLetters pipeline={pipeline} total={refused} />
    </div>
  );
}
