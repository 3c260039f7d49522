import type { OperatorFunction } from 'rxjs';
import type { z } from 'zod';
import { type AlertInput, type AlertMachine, alertMachines } from '../models/alerts/machine.js';
import { alertOptions } from '../models/alerts/rules.js';
import { DEFAULT_SITE } from '../records/counts.js';
import { quote } from '../records/errors.js';
import type { AlertEvent } from '../records/streams.js';
import { checkEstimate, checkOptions } from './checks.js';
import { stateful } from './stateful.js';

export type AlertOptions = z.input<typeof alertOptions> & {
  /** Told once of each reason why a rule cannot fire. By default it is a process warning. */
  readonly onWarning?: (message: string, site: string) => void;
};

/**
 * Judges each site's estimates, changes of class or causes by named rules, and sends an event when an alert fires or
 * resolves. Given both estimates and causes, it makes one alert of those that share a likely cause.
 *
 * A step is judged once, when it is first sent; its flows are judged when it is final. An alert that is firing
 * when the source completes is not resolved.
 *
 * @example
 * estimates$
 *   .pipe(alerts({ rules: { full: { when: 'capacity', probability: 0.8, within: '15m' } } }))
 *   .subscribe(({ status, message }) => console.log(status, message));
 *
 * @throws InputError at once, if a rule is wrong.
 */
export function alerts({
  onWarning = (message, site) => process.emitWarning(`Site ${quote(site)}: ${message}`),
  ...options
}: AlertOptions): OperatorFunction<AlertInput, AlertEvent> {
  const { rules } = checkOptions(alertOptions, options);
  return stateful<AlertInput, AlertEvent>(() => {
    const create = alertMachines(rules, onWarning);
    const sites = new Map<string, AlertMachine>();
    return {
      push(record) {
        if (!('label' in record || 'cause' in record)) checkEstimate(record);
        const { site = DEFAULT_SITE } = record;
        const machine = sites.get(site) ?? create(site);
        sites.set(site, machine);
        return machine.push(record);
      },
      flush: () => [],
    };
  });
}
