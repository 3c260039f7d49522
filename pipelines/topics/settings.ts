import { z } from 'zod';
import { fieldOptions } from '../../connectors/fields.js';
import { connectionOptions, topicOption } from '../../connectors/kafka/options.js';
import { durationOption } from '../../records/components.js';
import { DAY } from '../../records/duration.js';

const MAX_TOPICS = 16;

/** The dashboard's `kafka` setting. */
export const topicSettings = z
  .strictObject(connectionOptions)
  .omit({ topic: true })
  .extend({
    topics: z
      .array(topicOption)
      .min(1)
      .max(MAX_TOPICS)
      .refine((topics) => new Set(topics).size === topics.length, 'must name each topic once')
      .describe(
        "The topics that hold one filter's occupancy, and any of its flows, forecasts, surprises, alerts and counts.",
      ),
    step: durationOption
      .refine((step) => step > 0 && DAY % step === 0, 'must divide a day evenly')
      .prefault('1m')
      .describe("The workers' step. It is needed only to draw counts that are not timed at a step's start."),
    timezone: fieldOptions.timezone,
  });

export type TopicSettings = z.output<typeof topicSettings>;
