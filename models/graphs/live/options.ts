// Pipeline files read this, so it must not load TensorFlow.js.
import { z } from 'zod';
import { durationOption } from '../../../records/components.js';
import { certifyOptions } from '../certificates/options.js';
import { METHOD_NAMES } from '../names.js';

const positive = durationOption.refine((duration) => duration > 0, 'must be longer than 0');

export const classifierOptions = z
  .strictObject({
    method: z
      .enum(METHOD_NAMES)
      .default('auto')
      .describe('`auto` chooses by cross-validation on the labels that it is given.'),
    options: z
      .record(z.string(), z.union([z.number(), z.string(), z.boolean()]))
      .optional()
      .describe("The method's own settings, such as `{ width: 32 }`."),
    seed: z
      .int()
      .min(0)
      .max(2 ** 31)
      .default(1)
      .describe('Fixes all that is left to chance in training.'),
    changes: z
      .int()
      .min(1)
      .optional()
      .describe(
        'Retrain after this many changes. By default a fifth of the nodes and edges, and at least 200 unless the run is live.',
      ),
    every: positive.prefault('1h').describe('Retrain after this much event time, if anything has changed.'),
    drift: z
      .boolean()
      .default(true)
      .describe('Retrain when the serving model stops agreeing with fresh labels.'),
    keep: z.int().min(1).max(50).default(5).describe('How many promoted versions can be rolled back to.'),
    hold: durationOption.prefault('1h').describe('For how much event time a rollback stops retraining.'),
    timeout: positive
      .prefault('30m')
      .describe('A training that takes longer on the clock is ended and reported.'),
    device: z
      .enum(['auto', 'cpu', 'cuda', 'webgpu'])
      .optional()
      .describe(
        "Where networks train. By default the pipeline's device. `auto` takes a GPU only for a large graph.",
      ),
    certify: z
      .union([z.boolean(), certifyOptions])
      .default(false)
      .describe(
        'After each training, certify how many edge changes each class survives: `true`, or the settings.',
      ),
  })
  .refine(({ method, options }) => method !== 'auto' || !options, {
    path: ['options'],
    message: 'auto chooses its own; to set them, name a method',
  })
  .refine(
    ({ method, certify }) => typeof certify === 'boolean' || certify.kind !== 'exact' || method === 'ppnp',
    {
      path: ['certify', 'kind'],
      message: 'exact needs method: ppnp',
    },
  );

export type ClassifierSettings = z.output<typeof classifierOptions>;
