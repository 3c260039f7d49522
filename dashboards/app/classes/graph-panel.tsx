import type { JSX } from 'preact';
import { countText, plural } from '../numbers.js';
import { Section } from '../site/panel-parts.js';
import { ClassName } from './marks.js';
import type { Shown } from './shown.js';
import { Suspects } from './suspects.js';

export function GraphPanel({ shown }: { shown: Shown }): JSX.Element {
  const { board, graph, marks } = shown;
  const { totals, classes, serving } = graph;
  const only = board.view.value.class;
  const largest = Math.max(1, ...classes.map(({ nodes }) => nodes));
  const method = graph.versions.find(({ version }) => version === serving)?.method;
  return (
    <>
      <header>
        <div class="heading">
          <h2>{graph.classifier}</h2>
          {graph.training && <span class="tag provisional">training</span>}
          {serving !== undefined && <span class="tag">version {serving}</span>}
        </div>
        <p class="muted">{[plural(totals.edges, 'edge'), method].filter(Boolean).join(' · ')}</p>
        <dl class="figures">
          <div>
            <dt>Nodes</dt>
            <dd>{countText(totals.nodes)}</dd>
          </div>
          <div>
            <dt>Labels</dt>
            <dd>{countText(totals.labels)}</dd>
          </div>
          <div>
            <dt>Suspect</dt>
            <dd class={totals.suspects ? 'critical' : ''}>{countText(totals.suspects)}</dd>
          </div>
        </dl>
      </header>
      <Section title="Classes" aside={classes.length > 0 && 'nodes'}>
        {classes.length === 0 && <p class="muted">There are none yet. Pick a node to give it a label.</p>}
        <ol class="ranking classes">
          {classes
            .toSorted((a, b) => b.nodes - a.nodes)
            .map(({ label, nodes }) => (
              <li key={label}>
                <a
                  href={board.href({ class: label === only ? undefined : label })}
                  aria-current={label === only}
                >
                  <ClassName label={label} marks={marks} />
                  <span class="bar">
                    <span style={{ width: `${(100 * nodes) / largest}%`, background: marks(label).colour }} />
                  </span>
                  <span class="number">{countText(nodes)}</span>
                </a>
              </li>
            ))}
        </ol>
      </Section>
      <Suspects shown={shown} />
      {graph.readOnly && <p class="muted">Labels cannot be saved from here: {graph.readOnly}.</p>}
      {board.overview.kind === 'demo' && (
        <p class="muted">
          Each district is classed by the shape of its day and by its flows. A few were given a label, and
          some of those labels are wrong.
        </p>
      )}
    </>
  );
}
