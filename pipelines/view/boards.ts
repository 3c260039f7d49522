// A dashboard's view of the classifiers and the diagnoses. Tell `committed` of each new board.
import type { Store } from '../../connectors/store/types.js';
import type { CauseBoard } from '../../records/causes.js';
import type { ClassBoard } from '../../records/graphs.js';
import { type Causes, type Classes, LIKELY, type NamedBoard } from '../../records/view.js';
import { nearestUpstream, operatorsOf, type Plan } from '../plan.js';
import { indexBoards } from './board-index.js';
import type { Feedback } from './feedback.js';

interface Listening {
  committed(boards: readonly NamedBoard[]): void;
}

/** Each operator of a type, with the filter that feeds it, if any. */
const filtersOf = (plan: Plan, type: string): Map<string, string | undefined> =>
  new Map(
    operatorsOf(plan, type).map((node) => [node.name, nearestUpstream(plan, node, 'collectiveFilter')?.name]),
  );

export function openClasses(plan: Plan, store: Store, { closed, send }: Feedback): Classes & Listening {
  const filters = filtersOf(plan, 'nodeClassifier');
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

export function openCauses(plan: Plan, store: Store): Causes & Listening {
  const filters = filtersOf(plan, 'diagnose');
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
