import { z } from 'zod';
import { defineSource, durationOption } from '../../records/components.js';
import { HOUR, SECOND } from '../../records/duration.js';
import { fieldOptions } from '../fields.js';
import { connectionOptions } from './options.js';

const options = z.strictObject({
  ...connectionOptions,
  group: z
    .string()
    .min(1)
    .max(200)
    .optional()
    .describe(
      "The consumer group, which is the pipeline's name by default. A new group starts from the earliest offset.",
    ),
  sessionTimeout: durationOption
    .pipe(
      z
        .number()
        .min(3 * SECOND, 'must be at least 3s')
        .max(HOUR, 'must be at most 1h'),
    )
    .prefault('10s')
    .describe(
      'How long a process may be silent before its partitions go to the others. By default, brokers allow 6s to 30m.',
    ),
  ...fieldOptions,
});

export type KafkaSourceOptions = z.output<typeof options>;

export const kafkaSource = defineSource({
  type: 'kafka',
  summary:
    "Reads JSON messages from a topic. A message without a site takes its key as one. Copies of the pipeline share the partitions, and it must be the pipeline's only source.",
  example: "counts: { type: kafka, brokers: ['localhost:9092'], topic: counts }",
  delivery:
    'Each message counts exactly once: its offset is committed in one transaction with the state, and with the output to Kafka sinks on the same brokers. Other sinks lose nothing, but may be given the same rows again after a crash or a rebalance.',
  options,
  stateKey: () => undefined,
  async open() {
    throw new Error('A Kafka source is opened by its consumer group, once for each tenure.');
  },
});
