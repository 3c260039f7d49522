import { createIntake } from '../../connectors/http/intake.js';
import { refusal } from '../../records/access.js';
import type { Source } from '../../records/ports.js';
import type { Row } from '../../records/streams.js';
import { operatorsOf, type Plan, type PlanNode } from '../plan.js';

export const classifiersOf = (plan: Plan): PlanNode[] => operatorsOf(plan, 'nodeClassifier');

/** The stream on which a dashboard feeds a classifier. No pipeline can name it. */
export const feedbackStream = (classifier: string): string => `$feedback:${classifier}`;

/** The way from a dashboard into each classifier's stream. */
export interface Feedback {
  /** Why nothing can be sent, if it cannot. */
  readonly closed?: string;
  readonly inlets: readonly { readonly name: string; readonly source: Source<Row> }[];
  /** Resolves once the rows are in a checkpoint. */
  send(classifier: string, rows: readonly Row[]): Promise<void>;
  /** Refuses all that is not committed. */
  close(): void;
}

export function openFeedback(plan: Plan): Feedback {
  // A site may move to another process at any moment, and only its partition follows it there.
  const kafka = plan.sources.find(({ type }) => type === 'kafka');
  const closed =
    kafka && `this pipeline takes events only from the Kafka topic of its source "${kafka.name}"`;
  const names = plan.dashboard && !closed ? classifiersOf(plan).map(({ name }) => name) : [];
  const intakes = new Map(names.map((name) => [name, createIntake()]));
  return {
    closed,
    inlets: [...intakes].map(([name, { batches, close }]) => ({
      name: feedbackStream(name),
      source: { live: true, batches, close: async () => close() },
    })),
    async send(classifier, rows) {
      const intake = intakes.get(classifier);
      if (!intake) throw refusal(409, closed ?? 'there is no such classifier');
      await intake.add(rows, JSON.stringify(rows).length);
    },
    close: () => intakes.forEach((intake) => intake.close()),
  };
}
