import { z } from 'zod';
import { DEFAULT_SETTINGS, SCHEDULES } from '../../models/factors/method.js';
import { parseDuration, SECOND } from '../../records/duration.js';
import type { EvidenceColumns } from '../../records/graph-columns.js';
import type { ReadOptions } from '../../records/read-options.js';

// The command's help is made from this file, so it loads no method.

const METHOD_NAMES = [
  ...['auto', 'exact', 'bp', 'max-product', 'trw', 'ccbp', 'homotopy'],
  ...['lcbp', 'lcmf', 'lcbp-cum', 'lcbp-cum-lin', 'mean-field', 'fna', 'fpa', 'circular'],
  ...['sbp', 'sp', 's3p', 's4p', 'snmp'],
];

const UNITS = 'kmgt';

/** Bytes in text such as `512MB` or `2 GiB`. Units are powers of 1024. */
function parseBytes(text: string): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?) ?([kmgt])(?:i?b)?$/.exec(text.toLowerCase()) ?? [];
  return unit ? Number(amount) * 1024 ** (UNITS.indexOf(unit) + 1) : NaN;
}

const parseSeconds = (text: string): number => (parseDuration(text) ?? NaN) / SECOND;

const amount = (parse: (text: string) => number, fallback: string, message: string): z.ZodType<number> =>
  z
    .string()
    .default(fallback)
    .refine((text) => parse(text) > 0, message)
    .transform(parse);

export const inferSettings = z.object({
  method: z.enum(METHOD_NAMES).default('auto').describe('auto is exact where that fits'),
  time: amount(parseSeconds, `${DEFAULT_SETTINGS.seconds}s`, 'must be a duration such as 30s or 5m').describe(
    'how long the method may take',
  ),
  memory: amount(
    parseBytes,
    `${DEFAULT_SETTINGS.bytes / 1024 ** 3}GB`,
    'must be a size such as 512MB or 2GB',
  ).describe('how much memory the method may take'),
  tolerance: z
    .number()
    .min(0)
    .default(DEFAULT_SETTINGS.tolerance)
    .describe('the largest change that counts as converged'),
  maxIterations: z
    .int()
    .min(1)
    .default(DEFAULT_SETTINGS.maxIterations)
    .describe('most sweeps over the model'),
  damping: z
    .number()
    .min(0)
    .lt(1)
    .optional()
    .describe("the share of the old message that an update keeps; the method's own if absent"),
  schedule: z.enum(SCHEDULES).optional().describe("the order of updates; the method's own if absent"),
  seed: z
    .int()
    .min(0)
    .max(2 ** 32 - 1)
    .default(DEFAULT_SETTINGS.seed)
    .describe('fixes every random choice, so that a run can be repeated'),
});

export interface InferJob {
  readonly model: string;
  readonly evidence?: string;
  /** How to read the evidence. */
  readonly read?: ReadOptions & EvidenceColumns;
  readonly out: string;
  readonly settings: z.output<typeof inferSettings>;
}
