import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { countText, percentText } from '../numbers.js';
import { Icon } from '../parts/icon.js';
import { Section } from '../site/panel-parts.js';
import { ClassName } from './marks.js';
import type { Shown } from './shown.js';

const [MAX_BUTTONS, MAX_NEIGHBOURS] = [12, 12];

export function NodePanel({ shown, id }: { shown: Shown; id: string }): JSX.Element {
  const { board, graph, nodes, marks, nameOf } = shown;
  const [typed, setTyped] = useState('');
  const at = nodes.findIndex((node) => node.id === id);
  const node = at < 0 ? undefined : nodes[at];
  const sampled = nodes.length < graph.totals.nodes;
  const neighbours = graph.edges
    .flatMap(([a, b, weight]) => (a === at || b === at ? [{ ...nodes[a === at ? b : a], weight }] : []))
    .sort((a, b) => b.weight - a.weight);
  const labels = graph.classes.map(({ label }) => label).sort();
  const submit = (event: Event): void => {
    event.preventDefault();
    if (typed.trim()) shown.label(id, typed.trim());
    setTyped('');
  };
  return (
    <>
      <header>
        <div class="heading">
          <h2>{nameOf(id)}</h2>
          <button class="quiet" aria-label="Close the node" onClick={() => board.go({ node: undefined })}>
            <Icon name="close" />
          </button>
        </div>
        {nameOf(id) !== id && <p class="muted clip">{id}</p>}
        {node ? (
          <dl class="figures small facts">
            <div>
              <dt>Class</dt>
              <dd>{node.label === undefined ? '–' : <ClassName label={node.label} marks={marks} />}</dd>
            </div>
            <div>
              <dt>Confidence</dt>
              <dd>{percentText(node.confidence)}</dd>
            </div>
            <div>
              <dt>{node.trusted ? 'Trusted label' : 'Given label'}</dt>
              <dd>{node.given === undefined ? '–' : <ClassName label={node.given} marks={marks} />}</dd>
            </div>
          </dl>
        ) : (
          <p class="muted">
            {sampled
              ? 'It is not in the sample that is drawn. A label adds it, if the graph has no such node.'
              : 'The graph has no such node.'}
          </p>
        )}
        {node?.suspect && <p class="fault critical">The label that it was given looks wrong.</p>}
        {node && graph.filter !== undefined && (
          <p class="fault">
            <a href={board.href({ page: 'map', filter: graph.filter, site: graph.site, zone: id })}>
              See its counts and flows
            </a>
          </p>
        )}
      </header>
      {(node ?? sampled) && (
        <Section title="Give it a trusted label">
          <div class="choices wraps">
            {labels.slice(0, MAX_BUTTONS).map((label) => (
              <button
                key={label}
                aria-pressed={node?.trusted === true && node.given === label}
                onClick={() => shown.label(id, label)}
              >
                <ClassName label={label} marks={marks} />
              </button>
            ))}
            {node?.given !== undefined && <button onClick={() => shown.label(id, null)}>No label</button>}
          </div>
          <form class="choices" onSubmit={submit}>
            <input
              aria-label="Another class"
              placeholder="Another class"
              list="class-names"
              value={typed}
              onInput={(event) => setTyped(event.currentTarget.value)}
            />
            <datalist id="class-names">
              {labels.map((label) => (
                <option key={label} value={label} />
              ))}
            </datalist>
            <button>Save</button>
          </form>
        </Section>
      )}
      {node && (
        <Section
          title={sampled ? 'Neighbours in the sample' : 'Neighbours'}
          aside={
            neighbours.length > MAX_NEIGHBOURS &&
            `strongest ${MAX_NEIGHBOURS} of ${countText(neighbours.length)}`
          }
        >
          {neighbours.length === 0 && <p class="muted">It has none.</p>}
          <ol class="ranking neighbours">
            {neighbours.slice(0, MAX_NEIGHBOURS).map((other) => (
              <li key={other.id}>
                <a href={board.href({ node: other.id })}>
                  <span class="clip">{nameOf(other.id)}</span>
                  <ClassName label={other.label} marks={marks} />
                  <span class="number muted" title="The weight of the edge">
                    {Number(other.weight.toPrecision(2))}
                  </span>
                </a>
              </li>
            ))}
          </ol>
        </Section>
      )}
    </>
  );
}
