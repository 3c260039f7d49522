import { isNodeRule, type Rule } from '../models/alerts/rules.js';
import type { AlertEvent } from '../records/streams.js';
import type { Store } from '../connectors/store/types.js';
import type { BoardKey, BoardSummary, Classes, NamedBoard } from '../records/status.js';
import { classifiersOf, type Feedback } from './feedback.js';
import { upstreamOf } from './plan-shapes.js';
import type { Plan } from './plan.js';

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
  const summaries = new Map<string, BoardSummary>();
  const moves = new Map<string, { time: number; at: number }>();
  const idOf = ({ classifier, site }: BoardKey): string => JSON.stringify([classifier, site]);
  // So that no revision of an earlier process is met again.
  const start = Date.now().toString(36);
  let revisions = 0;
  const note = ({ classifier, board: { site, time, totals } }: NamedBoard): void => {
    const revision = `${start}-${++revisions}`;
    const id = idOf({ classifier, site });
    summaries.set(id, { classifier, site, revision, ...totals });
    if (moves.get(id)?.time !== time) moves.set(id, { time, at: Date.now() });
  };
  for (const classifier of filters.keys()) {
    for (const site of store.boardSites(classifier)) {
      const board = store.board({ classifier, site });
      if (board) note({ classifier, board });
    }
  }
  return {
    closed,
    send,
    list: () => [...summaries.keys()].sort().flatMap((key) => summaries.get(key) ?? []),
    board: store.board,
    stillFor: (key) => Math.max(0, Date.now() - (moves.get(idOf(key))?.at ?? Infinity)),
    filterOf: (classifier) => filters.get(classifier),
    committed: (boards) => boards.forEach(note),
  };
}
