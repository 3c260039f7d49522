import { SHARED_CAUSE } from '../../models/alerts/merger.js';
import { isNodeRule, type Rule } from '../../models/alerts/rules.js';
import type { AlertEvent } from '../../records/streams.js';
import { nearestUpstream, type Plan } from '../plan.js';

/**
 * Lets each event of a stream of alerts lead to what it is about: one about a node gets `classifier`, and one
 * about a cause gets `cause` and `diagnosis`.
 */
export function withLeads(plan: Plan, stream: string, events: AlertEvent[]): AlertEvent[] {
  const node = plan.operators.find(({ name }) => name === stream);
  const classifier = node && nearestUpstream(plan, node, 'nodeClassifier')?.name;
  const diagnosis = node && nearestUpstream(plan, node, 'diagnose')?.name;
  if (!node || !(classifier || diagnosis)) return events;
  const rules = new Map(Object.entries((node.options as { rules: Record<string, Rule> }).rules));
  return events.map((event) => {
    const rule = rules.get(event.rule);
    const ofCause = event.rule === SHARED_CAUSE || rule?.when === 'cause';
    return {
      ...event,
      ...(classifier && rule && isNodeRule(rule) && { classifier }),
      ...(diagnosis && ofCause && { cause: event.zone, diagnosis }),
    };
  });
}
