import type { JSX } from 'preact';
import { LIKELY } from '../../../records/view.js';
import type { CausesView, DiagnosisRow } from '../../cause-api.js';
import { durationText, momentText } from '../clock.js';
import { plural } from '../numbers.js';
import { Icon } from '../parts/icon.js';
import { chanceText } from './words.js';

/** From this probability, a cause that is not likely still keeps the page from saying that all is clear. */
const POSSIBLE = 0.2;
/** Seconds without news, from which the page says how long it has been. */
const QUIET = 120;

type Headline = readonly [icon: 'clear' | 'info' | 'warning' | 'critical', title: string, detail: string];

function headlineOf({ causes, readings, converged }: CausesView, failure?: string): Headline {
  if (failure !== undefined)
    return ['critical', 'This site has stopped', `What follows is from before it did: ${failure}`];
  const likely = causes.filter(({ probability }) => probability > LIKELY);
  if (likely.length > 0) {
    const names = likely.slice(0, 3).map(({ cause }) => cause);
    const more = likely.length > names.length ? ` and ${likely.length - names.length} more` : '';
    return ['warning', plural(likely.length, 'likely cause'), names.join(' · ') + more];
  }
  if (readings === 0)
    return ['info', 'No readings count now', 'None has come, or all have expired, so nothing is known.'];
  const first = causes.at(0);
  if (first && first.probability >= POSSIBLE)
    return [
      'info',
      'No cause is likely',
      `The nearest is ${first.cause}, at ${chanceText(first.probability)}.`,
    ];
  if (!converged) return ['info', 'No cause seems likely', 'The answer is not settled.'];
  return ['clear', 'All clear', 'The readings point to none of the causes that are watched.'];
}

/** The answer in a line, and how far it can be trusted. */
export function Verdict({ view, row }: { view: CausesView; row: DiagnosisRow }): JSX.Element {
  const [icon, title, detail] = headlineOf(view, row.failure);
  return (
    <section class="card verdict" aria-label="Verdict">
      <div class="headline" role="status">
        <span class={icon}>
          <Icon name={icon} />
        </span>
        <h2>{title}</h2>
        <p class="muted">{detail}</p>
      </div>
      <dl>
        <div>
          <dt>As of</dt>
          <dd>
            <time dateTime={view.time}>{momentText(view.time)}</time>
          </dd>
        </div>
        <div>
          <dt>Readings</dt>
          <dd>{view.readings.toLocaleString('en')}</dd>
        </div>
        <div>
          <dt>Method</dt>
          <dd>
            {view.method}, {view.converged ? 'converged' : <span class="warning">not converged</span>}
          </dd>
        </div>
      </dl>
      {!view.converged && (
        <p class="caveat warning">
          The method stopped before it settled, so the probabilities may be far off. Judge by the readings.
        </p>
      )}
      {row.stillFor >= QUIET && (
        <p class="caveat muted">
          Nothing newer has come for {durationText(60_000 * Math.floor(row.stillFor / 60))}.
        </p>
      )}
    </section>
  );
}
