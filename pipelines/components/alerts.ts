import { alertMachines } from '../../models/alerts/machine.js';
import { alertOptions, isNodeRule, isStepRule } from '../../models/alerts/rules.js';
import { defineOperator } from '../../records/components.js';
import { quote } from '../../records/errors.js';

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
  misfit({ rules }, kinds) {
    for (const [name, rule] of Object.entries(rules)) {
      const [kind, giver] = isStepRule(rule)
        ? (['estimates', 'collectiveFilter'] as const)
        : isNodeRule(rule)
          ? (['classes', 'nodeClassifier'] as const)
          : (['causes', 'diagnose'] as const);
      if (!kinds.includes(kind))
        return `the rule ${quote(name)} judges ${kind}, so it can never fire without a ${giver} among these streams`;
    }
    return undefined;
  },
  // The machine compares the rules one by one, so that a change to one keeps the state of the rest.
  stateKey: () => 1,
  prepare: async ({ rules }, { log }) => alertMachines(rules, (message, site) => log.warn({ site }, message)),
});
