import type { Store } from '../../connectors/store/types.js';
import { SHARED_CAUSE } from '../../models/alerts/merger.js';
import type { Rule } from '../../models/alerts/rules.js';
import type { CauseBoard } from '../../records/causes.js';
import { type Causes, LIKELY, type NamedBoard } from '../../records/status.js';
import type { AlertEvent } from '../../records/streams.js';
import { indexBoards } from './board-index.js';
import { upstreamOf } from './plan-shapes.js';
import type { Plan, PlanNode } from '../plan.js';

export const diagnosesOf = ({ operators }: Plan): PlanNode[] =>
  operators.filter(({ type }) => type === 'diagnose');

/** Adds `cause` and `diagnosis` to each event of a stream of alerts that is about a cause, so that it can lead there. */
export function withDiagnosis(plan: Plan, stream: string, events: AlertEvent[]): AlertEvent[] {
  const node = plan.operators.find(({ name }) => name === stream);
  const diagnosis = node && upstreamOf(plan, node).find(({ type }) => type === 'diagnose')?.name;
  if (!node || !diagnosis) return events;
  const rules = new Map(Object.entries((node.options as { rules: Record<string, Rule> }).rules));
  return events.map((event) => {
    const ofCause = event.rule === SHARED_CAUSE || rules.get(event.rule)?.when === 'cause';
    return ofCause ? { ...event, cause: event.zone, diagnosis } : event;
  });
}

/** A dashboard's view of the diagnoses' boards. Tell `committed` of each new one. */
export function openCauses(
  plan: Plan,
  store: Store,
): Causes & { committed(boards: readonly NamedBoard[]): void } {
  const filters = new Map(
    diagnosesOf(plan).map((node) => [
      node.name,
      upstreamOf(plan, node).find(({ type }) => type === 'collectiveFilter')?.name,
    ]),
  );
  const index = indexBoards(store, [...filters.keys()], ({ site, causes }: CauseBoard, diagnosis) => ({
    diagnosis,
    site,
    likely: causes.filter(({ probability }) => probability > LIKELY).length,
  }));
  return {
    ...index,
    board: ({ diagnosis, site }) => index.board(diagnosis, site),
    stillFor: ({ diagnosis, site }) => index.stillFor(diagnosis, site),
    filterOf: (diagnosis) => filters.get(diagnosis),
  };
}
