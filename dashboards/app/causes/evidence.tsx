import type { JSX } from 'preact';
import type { Witness } from '../../../records/causes.js';
import { factorText, strengthOf } from './words.js';

export function Bar({ share }: { share: number }): JSX.Element {
  return (
    <svg class="gauge" aria-hidden="true">
      <rect class="empty" width="100%" height="100%" />
      <rect width={`${100 * share}%`} height="100%" />
    </svg>
  );
}

/** The readings for a cause, beside those against it. */
export function Evidence(props: {
  witnesses: readonly Witness[];
  nameOf(zone: string): string;
}): JSX.Element {
  if (props.witnesses.length === 0)
    return <p class="muted">No single reading stands out for or against it.</p>;
  const side = (title: string, sign: number): JSX.Element => {
    const witnesses = props.witnesses.filter(({ weight }) => Math.sign(weight) === sign);
    return (
      <div class={title.toLowerCase()}>
        <h3>{title}</h3>
        {witnesses.length === 0 ? (
          <p class="muted">None of the readings that weigh most.</p>
        ) : (
          <ul aria-label={`Readings ${title.toLowerCase()}`}>
            {witnesses.map(({ variable, reading, weight }) => (
              <li key={variable}>
                <span>
                  {props.nameOf(variable)} <span class="muted">{reading}</span>
                </span>
                <Bar share={strengthOf(weight)} />
                <span class="number">{factorText(weight)}</span>
              </li>
            ))}
          </ul>
        )}
      </div>
    );
  };
  return (
    <div class="evidence">
      {side('For', 1)}
      {side('Against', -1)}
    </div>
  );
}
