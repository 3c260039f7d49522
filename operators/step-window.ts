import type { OperatorFunction } from 'rxjs';
import { checking } from '../models/steps/event-time.js';
import { latenessSetting, windowSettings, type WindowOptions } from '../models/steps/options.js';
import { toReading } from '../models/steps/reading.js';
import { siteWindows } from '../models/steps/window.js';
import type { Count, Step } from '../records/counts.js';
import type { Rejection } from '../records/streams.js';
import { checkOptions } from './checks.js';
import { stateful } from './stateful.js';

export interface StepWindowOptions extends WindowOptions {
  /** How far a reading may be behind its site's latest, as milliseconds or such as `10m`. By default 0. */
  readonly lateness?: string | number;
  /** Is given each record that cannot be used, and the stream goes on. */
  readonly onReject?: (rejection: Rejection) => void;
}

const settings = windowSettings.extend({ lateness: latenessSetting });

/**
 * Gathers each site's readings into steps on the local clock. A step is sent when its site has a reading
 * `lateness` past its end, or when the source completes, and a gap becomes empty steps. Readings may come in any
 * order within a step or within the lateness. Without `onReject`, a bad record, a contradiction or a reading for
 * a closed step ends the stream with an `InputError`.
 *
 * ```ts
 * of(
 *   { time: '2025-03-01T09:01:00Z', zone: 'hall', count: 12 },
 *   { time: '2025-03-01T09:04:00Z', zone: 'hall', count: 15 },
 * ).pipe(stepWindow({ step: '5m' })); // one step at 09:00, in which the hall has 15
 * ```
 *
 * @throws InputError at once, if an option is wrong.
 */
export function stepWindow({ onReject, ...options }: StepWindowOptions): OperatorFunction<Count, Step> {
  const data = checkOptions(settings, options);
  return stateful<Count, Step>(() => {
    const { push, flush } = siteWindows(data);
    return { push: checking((count: Count) => toReading(count, data.timezone), push), flush };
  }, onReject);
}
