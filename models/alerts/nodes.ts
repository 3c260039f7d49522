import { quote } from '../../records/errors.js';
import type { ClassChange } from '../../records/graphs.js';
import type { Measure } from './measures.js';
import type { NodeRule } from './rules.js';

/** Where a node stands against one rule after a change. Undefined if the rule does not watch it. */
export function measureNode(rule: NodeRule, change: ClassChange): Measure | undefined {
  const { id, label, previous, confidence: value, suspect } = change;
  if (rule.nodes && !rule.nodes.includes(id)) return undefined;
  const now = (): string => `${quote(label)}, with a confidence of ${Math.round(100 * value)}%`;
  if (rule.when === 'suspect') {
    const describe = (): string =>
      `${suspect ? 'has a label that looks wrong' : 'no longer has a suspect label'}; its class is ${now()}`;
    return { value, threshold: 0, state: suspect ? 'breached' : 'clear', describe };
  }
  const { to, from, confidence: threshold } = rule;
  const before = previous === label ? undefined : previous;
  const inside = to ? to.includes(label) : !from?.includes(label);
  const enters = value >= threshold && (!from || (before !== undefined && from.includes(before)));
  return {
    value,
    threshold,
    state: !inside ? 'clear' : enters ? 'breached' : 'between',
    describe: () => (before === undefined ? `is ${now()}` : `changed from ${quote(before)} to ${now()}`),
  };
}
