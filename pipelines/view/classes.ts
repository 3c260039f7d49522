import { isNodeRule, type Rule } from '../../models/alerts/rules.js';
import type { AlertEvent } from '../../records/streams.js';
import type { Store } from '../../connectors/store/types.js';
import type { ClassBoard } from '../../records/graphs.js';
import type { Classes, NamedBoard } from '../../records/status.js';
import { indexBoards } from './board-index.js';
import { classifiersOf, type Feedback } from './feedback.js';
import { upstreamOf } from './plan-shapes.js';
import type { Plan } from '../plan.js';

/** Adds `classifier` to each event of a stream of alerts that is about a node, so that it can lead there. */
export function withClassifier(plan: Plan, stream: string, events: AlertEvent[]): AlertEvent[] {
  const node = plan.operators.find(({ name }) => name === stream);
  const classifier = node && upstreamOf(plan, node).find(({ type }) => type === 'nodeClassifier')?.name;
  if (!node || !classifier) return events;
  const rules = new Map(Object.entries((node.options as { rules: Record<string, Rule> }).rules));
  return events.map((event) => {
    const rule = rules.get(event.rule);
    return rule && isNodeRule(rule) ? { ...event, classifier } : event;
  });
}

/** A dashboard's view of the classifiers' boards. Tell `committed` of each new one. */
export function openClasses(
  plan: Plan,
  store: Store,
  { closed, send }: Feedback,
): Classes & { committed(boards: readonly NamedBoard[]): void } {
  const filters = new Map(
    classifiersOf(plan).map((node) => [
      node.name,
      upstreamOf(plan, node).find(({ type }) => type === 'collectiveFilter')?.name,
    ]),
  );
  const index = indexBoards(store, [...filters.keys()], ({ site, totals }: ClassBoard, classifier) => ({
    classifier,
    site,
    ...totals,
  }));
  return {
    ...index,
    closed,
    send,
    board: ({ classifier, site }) => index.board(classifier, site),
    stillFor: ({ classifier, site }) => index.stillFor(classifier, site),
    filterOf: (classifier) => filters.get(classifier),
  };
}
