import type { OperatorFunction } from 'rxjs';
import { windowSettings, type WindowOptions, type WindowSettings } from '../models/steps/options.js';
import { toReading } from '../models/steps/reading.js';
import { addReading, closeWindow, createWindow } from '../models/steps/window.js';
import type { Count, Step } from '../records/counts.js';
import { InputError } from '../records/errors.js';
import { stateful } from './stateful.js';

/**
 * Gathers each site's readings into steps on the local clock. A step is sent when a later reading of its
 * site arrives, or when the source completes, and a gap becomes empty steps. Readings may come in any order
 * within a step. A bad record, a contradiction or a reading for a closed step ends the stream with an
 * `InputError`, and so do bad options.
 *
 * ```ts
 * of(
 *   { time: '2025-03-01T09:01:00Z', zone: 'hall', count: 12 },
 *   { time: '2025-03-01T09:04:00Z', zone: 'hall', count: 15 },
 * ).pipe(stepWindow({ step: '5m' })); // one step at 09:00, in which the hall has 15
 * ```
 */
export function stepWindow(options: WindowOptions): OperatorFunction<Count, Step> {
  return stateful(() => {
    const state = createWindow(checked(options));
    return {
      push: (count: Count) => addReading(state, toReading(count, state.settings.timezone)),
      flush: () => closeWindow(state),
    };
  });
}

function checked(options: WindowOptions): WindowSettings {
  const { data, error } = windowSettings.safeParse(options);
  if (data) return data;
  const [{ path, message }] = error.issues;
  throw new InputError(['stepWindow', ...path, message].join(': '));
}
