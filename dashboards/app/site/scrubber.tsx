import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { AlertRow, TimelineRow } from '../../api.js';
import type { Board } from '../board.js';
import { clockText, dateText, zoneText } from '../clock.js';
import { useKeys, useWidth } from '../data/hooks.js';
import { Icon } from '../parts/icon.js';
import { pure } from '../parts/pure.js';
import { Sparkline } from './sparkline.js';

const PureSparkline = pure(Sparkline);

/** Milliseconds that playing rests on a step, once it is drawn. */
const DWELL = 300;

export function Scrubber(props: {
  board: Board;
  timeline: readonly TimelineRow[];
  at: number;
  alerts?: readonly AlertRow[];
  /** Whether the map has caught up with `at`. */
  drawn: boolean;
}): JSX.Element {
  const { board, timeline, at, alerts, drawn } = props;
  const [playing, setPlaying] = useState(false);
  const [track, width] = useWidth();
  const last = timeline.length - 1;
  const { time, final } = timeline[at];
  const live = board.view.value.time === undefined;

  // Leaving the newest step is one entry in the browser's history, however far the scrubbing goes.
  const show = (index: number): void => {
    const change = { time: timeline[Math.max(0, Math.min(last, index))].time };
    if (live) board.go(change);
    else board.adjust(change);
  };
  const seek = (index: number): void => {
    setPlaying(false);
    show(index);
  };
  const toggle = (): void => {
    if (!playing && at === last) show(0);
    setPlaying(!playing);
  };
  useEffect(() => {
    if (playing && live) setPlaying(false);
    if (!playing || live || !drawn) return;
    const timer = setTimeout(() => (at < last ? show(at + 1) : board.adjust({ time: undefined })), DWELL);
    return () => clearTimeout(timer);
  }, [playing, live, drawn, time]);
  useKeys(({ key, shiftKey, target }) => {
    const move = { ArrowLeft: -1, ArrowRight: 1 }[key];
    // The map's canvas pans with the arrows, and space presses whatever button has the focus.
    if (move && !(target as Element).closest('.stage')) seek(at + move * (shiftKey ? 10 : 1));
    else if (key === ' ' && !(target as Element).closest('button, summary, [type=checkbox]')) toggle();
    else return false;
    return true;
  });

  return (
    <section class="scrubber" aria-label="Time">
      <div class="transport">
        <button class="quiet" aria-label="Previous step" onClick={() => seek(at - 1)}>
          <Icon name="back" />
        </button>
        <button class="primary round" aria-label={playing ? 'Pause' : 'Play'} onClick={toggle}>
          <Icon name={playing ? 'pause' : 'play'} />
        </button>
        <button class="quiet" aria-label="Next step" onClick={() => seek(at + 1)}>
          <Icon name="forward" />
        </button>
      </div>
      <time class="moment" dateTime={time}>
        <span>
          <strong>{clockText(time)}</strong> {zoneText(time)}
        </span>
        <span>{dateText(time)}</span>
      </time>
      <div class="track" ref={track}>
        <PureSparkline timeline={timeline} alerts={alerts} width={width} />
        <input
          type="range"
          aria-label="Step"
          title="Moves at each step. A mark is an alert, and hatched steps are provisional."
          aria-valuetext={`${dateText(time)} ${clockText(time)}, ${final ? 'final' : 'provisional'}`}
          min={0}
          max={last}
          value={at}
          onInput={(event) => seek(event.currentTarget.valueAsNumber)}
        />
        <span class="playhead" style={{ left: `${last ? (100 * at) / last : 100}%` }} />
      </div>
      {board.feed.follow && (
        <button class="live" aria-pressed={live} onClick={() => board.go({ time: live ? time : undefined })}>
          Live
        </button>
      )}
    </section>
  );
}
