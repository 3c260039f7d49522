import { isBlank, numberOf } from '../../models/rows/fields.js';
import { checking } from '../../models/steps/event-time.js';
import { windowSettings } from '../../models/steps/options.js';
import { toReading } from '../../models/steps/reading.js';
import { siteWindow, type WindowState } from '../../models/steps/window.js';
import { defineOperator } from '../../records/components.js';
import type { Count, Step } from '../../records/counts.js';
import type { Machine } from '../../records/ports.js';
import type { Row } from '../../records/streams.js';
import { eventTimeOptions, stepOption, withQuarantine } from './event-time.js';

export const stepWindowComponent = defineOperator({
  type: 'stepWindow',
  summary:
    'Gathers records with a `zone` and a `count` into steps of event time, with no gaps. A repeated reading ' +
    'counts once, and a late or contradicting one becomes a dead letter.',
  options: windowSettings.extend({ step: stepOption, ...eventTimeOptions }),
  example: 'steps: { type: stepWindow, from: counts, step: 1h, lateness: 10m }',
  accepts: ['records', 'occupancy'],
  gives: 'steps',
  stateKey: ({ step, aggregate, timezone }) => ({ step, aggregate, timezone }),
  prepare:
    async (options) =>
    (site, saved): Machine<Row, Step> => {
      const window = siteWindow(withQuarantine(options), site, saved as WindowState | undefined);
      return {
        ...window,
        push: checking((row: Row) => toReading(toCount(row), options.timezone), window.push),
      };
    },
});

/** A count may be text, as in a CSV cell, where an empty one is a missing reading. */
function toCount(row: Row): Count {
  const { count } = row;
  const read =
    typeof count === 'string' ? { ...row, count: isBlank(count) ? null : (numberOf(count) ?? count) } : row;
  return read as unknown as Count;
}
