import { alertMachines } from '../../models/alerts/machine.js';
import { alertOptions } from '../../models/alerts/rules.js';
import { defineOperator } from '../../records/components.js';

export const alertsComponent = defineOperator({
  type: 'alerts',
  summary:
    'Judges each step by named rules on occupancy, flows, forecasts, surprises, faults and silence, and each ' +
    'change of class by rules on classes and suspect labels. ' +
    'With a diagnosis among its inputs, it has rules on causes, and makes one alert of those that share a likely cause. ' +
    'It gives an event when an alert fires, and another with the same id when it resolves.',
  options: alertOptions,
  example:
    '{ type: alerts, from: crowd, rules: { full: { when: capacity, probability: 0.8, within: 15m } } }',
  accepts: ['estimates', 'classes', 'causes'],
  gives: 'alerts',
  // The machine compares the rules one by one, so that a change to one keeps the state of the rest.
  stateKey: () => 1,
  prepare: async ({ rules }, { log }) => alertMachines(rules, (message, site) => log.warn({ site }, message)),
});
