import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { ClassNode } from '../../class-api.js';
import { countText, percentText } from '../numbers.js';
import { Section } from '../site/panel-parts.js';
import { ClassName } from './marks.js';
import type { Shown } from './shown.js';

const A_PAGE = 20;

function Suspect({ shown, node }: { shown: Shown; node: ClassNode }): JSX.Element {
  const { board, marks, nameOf } = shown;
  const { id, given, label, confidence, suspect, trusted } = node;
  const choice = (verb: string, chosen?: string): JSX.Element | undefined =>
    chosen === undefined ? undefined : (
      <button aria-label={`${verb} ${chosen}: ${nameOf(id)}`} onClick={() => shown.label(id, chosen)}>
        {verb} <ClassName label={chosen} marks={marks} />
      </button>
    );
  return (
    <li>
      <div class="heading">
        <a class="clip" href={board.href({ node: id })}>
          {nameOf(id)}
        </a>
        {suspect && (
          <span class="muted clip">
            {label === given && 'only '}
            {percentText(confidence)} <bdi>{label}</bdi>
          </span>
        )}
      </div>
      <div class="choices">
        {suspect ? (
          <>
            {choice('Keep', given)}
            {label === given ? (
              <button onClick={() => board.go({ node: id })}>Change…</button>
            ) : (
              choice('Change to', label)
            )}
          </>
        ) : (
          <>
            <span class="muted">{trusted ? 'Trusted as' : 'No longer doubted as'}</span>
            <ClassName label={given} marks={marks} />
          </>
        )}
      </div>
    </li>
  );
}

export function Suspects({ shown }: { shown: Shown }): JSX.Element {
  const { nodes, graph } = shown;
  const [most, setMost] = useState(A_PAGE);
  // Rows keep their places under a pointer or the focus, or a second click would label the next node.
  const [held, hold] = useState<readonly string[]>();
  const suspects = nodes.filter(({ suspect }) => suspect);
  const rows = held?.flatMap((id) => nodes.find((node) => node.id === id) ?? []) ?? suspects.slice(0, most);
  const grip = (): void => hold(rows.map(({ id }) => id));
  const release = ({ currentTarget: list }: { currentTarget: Element }): void =>
    void setTimeout(() => list.matches(':hover, :has(:focus-visible)') || hold(undefined));
  return (
    <Section title="Labels to check" aside={rows.length > 1 && 'most doubtful first'}>
      {rows.length === 0 ? (
        <p class="muted">
          {graph.serving === undefined ? 'There is no model to judge them yet.' : 'No label looks wrong.'}
        </p>
      ) : (
        <ul
          class="suspects"
          onPointerEnter={grip}
          onFocusIn={grip}
          onPointerLeave={release}
          onFocusOut={release}
        >
          {rows.map((node) => (
            <Suspect key={node.id} shown={shown} node={node} />
          ))}
        </ul>
      )}
      {suspects.length > most && (
        <button
          onClick={() => {
            setMost(most + 5 * A_PAGE);
            hold(undefined);
          }}
        >
          Show more of {countText(suspects.length)}
        </button>
      )}
    </Section>
  );
}
