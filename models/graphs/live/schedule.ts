import { MINUTE } from '../../../records/duration.js';
import type { ModelVersion } from '../../../records/graphs.js';
import { DISPUTED } from './evidence.js';
import type { ClassifierSettings } from './options.js';

const [LEAST_CHANGES, CHANGED_SHARE] = [200, 0.2];
/** In a run on files, this much event time stands for the pause in which a live run would have caught up. */
export const PAUSE = MINUTE;

/** What has happened since the last training began. */
export interface Since {
  /** Event time of that training, or else of the first event. */
  readonly time: number;
  changes: number;
  /** Event time of the first trusted label, or label of a new class. */
  feedbackAt?: number;
  /** The evidence that fresh labels agree less than usual. */
  fall: number;
}

export interface Moment {
  /** Event time, which goes on with the clock while a live site is quiet. */
  readonly time: number;
  readonly kind: 'event' | 'tick' | 'end';
  /** Nodes and edges. */
  readonly size: number;
  readonly serving: boolean;
}

/** Why a training should begin now, if it should. */
export function triggerOf(
  { changes: fixed, every, drift }: ClassifierSettings,
  { changes, feedbackAt, fall, time: last }: Since,
  { time, kind, size, serving }: Moment,
): ModelVersion['trigger'] | undefined {
  if (changes === 0) return undefined;
  const enough = fixed ?? Math.max(LEAST_CHANGES, CHANGED_SHARE * size);
  if (!serving) return kind !== 'event' || changes >= enough || time - last >= every ? 'first' : undefined;
  if (kind === 'end') return 'end';
  if (drift && fall >= DISPUTED && (kind === 'tick' || changes >= enough / 4)) return 'drift';
  if (feedbackAt !== undefined && (kind === 'tick' || changes >= enough / 4 || time - feedbackAt >= PAUSE))
    return 'feedback';
  // The first model may have seen only the start of a burst, and a small graph never has `enough` changes.
  const outgrown = kind === 'tick' && changes >= (fixed === undefined ? CHANGED_SHARE : 0.5) * size;
  if (changes >= enough || outgrown) return 'changes';
  return time - last >= every ? 'interval' : undefined;
}
