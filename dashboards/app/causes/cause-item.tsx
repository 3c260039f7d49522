import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { LIKELY } from '../../../records/view.js';
import type { CauseRow, CausesView, IncidentRow } from '../../cause-api.js';
import type { Board } from '../board.js';
import { durationText, momentText } from '../clock.js';
import { plural } from '../numbers.js';
import { Icon } from '../parts/icon.js';
import { Bar, Evidence } from './evidence.js';
import { chanceText, meaningOf } from './words.js';

/** What every cause on the page is shown with. */
export interface Setting {
  readonly board: Board;
  readonly view: CausesView;
  nameOf(zone: string): string;
}

const FIRST_ZONES = 24;

function whenText(cause: CauseRow | IncidentRow, now: string): string | undefined {
  if (cause.since === undefined || cause.probability <= LIKELY) return undefined;
  const length = Date.parse('until' in cause ? cause.until : now) - Date.parse(cause.since);
  const start = `${'until' in cause ? '' : 'since '}${momentText(cause.since)}`;
  return length > 0 ? `${start}, for ${durationText(length)}` : start;
}

function Zones(props: { setting: Setting; zones: readonly string[]; time?: string }): JSX.Element {
  const { board, view, nameOf } = props.setting;
  const [all, showAll] = useState(false);
  const there = { page: undefined, filter: view.filter, site: view.site, time: props.time, cause: undefined };
  return (
    <ul class="zones" aria-label="Zones affected">
      {props.zones.slice(0, all ? undefined : FIRST_ZONES).map((zone) => (
        <li key={zone}>
          {view.filter ? <a href={board.href({ ...there, zone })}>{nameOf(zone)}</a> : nameOf(zone)}
        </li>
      ))}
      {props.zones.length > FIRST_ZONES && (
        <li>
          <button onClick={() => showAll(!all)}>
            {all ? 'Show fewer' : `Show all ${props.zones.length}`}
          </button>
        </li>
      )}
    </ul>
  );
}

/** One cause, now or in the past. It opens by itself when it becomes likely, and closes only when it is told to. */
export function CauseItem(props: {
  setting: Setting;
  cause: CauseRow | IncidentRow;
  /** The link that was followed leads here. */
  sought: boolean;
}): JSX.Element {
  const { setting, cause, sought } = props;
  const { zones = [], probability } = cause;
  const over = 'until' in cause;
  const likely = !over && probability > LIKELY;
  const [open, setOpen] = useState(likely || sought);
  useEffect(() => void (likely && setOpen(true)), [likely]);
  const summary = useRef<HTMLElement>(null);
  useEffect(() => {
    if (!sought) return;
    setOpen(true);
    summary.current?.focus({ preventScroll: true });
    summary.current?.scrollIntoView({ block: 'center' });
  }, [sought]);
  const facts = [zones.length > 0 && plural(zones.length, 'zone'), whenText(cause, setting.view.time)];

  return (
    <li class={`cause ${likely ? 'likely' : ''} ${sought ? 'sought' : ''}`}>
      <details open={open} onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
        <summary ref={summary}>
          <Icon name="forward" />
          <strong class="name">{cause.cause}</strong>
          <span class="facts muted">{facts.filter(Boolean).join(' · ')}</span>
          <Bar share={probability} />
          <strong class="chance number">{chanceText(probability)}</strong>
        </summary>
        {open && (
          <div class="why">
            <p>
              {probability > LIKELY && meaningOf(cause.kind)}{' '}
              <span class="muted">
                {over
                  ? `It ended on ${momentText(cause.until)}, and is shown at its peak.`
                  : `With no readings, its chance would be ${chanceText(cause.prior)}.`}
              </span>
            </p>
            {zones.length > 0 && (
              <Zones setting={setting} zones={zones} time={over ? cause.since : undefined} />
            )}
            <Evidence witnesses={cause.witnesses} nameOf={setting.nameOf} />
          </div>
        )}
      </details>
    </li>
  );
}
