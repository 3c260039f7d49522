// Pipeline files and flags read this, so it must not load TensorFlow.js.
import { z } from 'zod';

export const certifyOptions = z.strictObject({
  kind: z
    .enum(['auto', 'exact', 'smoothed'])
    .default('auto')
    .describe('`exact` needs the method `ppnp`. `auto` is exact for `ppnp`, and smoothed for any other.'),
  changes: z
    .enum(['removals', 'any'])
    .default('removals')
    .describe('What counts as a change: an edge removed, or with `any` also an edge of weight 1 added.'),
  most: z.int().min(1).max(32).default(8).describe('The largest number of changes that is tried.'),
  samples: z.int().min(10).max(100_000).default(200).describe('Smoothed: how many noisy graphs vote.'),
  confidence: z
    .number()
    .min(0.5)
    .lt(1)
    .default(0.99)
    .describe("Smoothed: the chance that one node's certificate holds."),
  drop: z.number().gt(0).lt(1).default(0.6).describe('Smoothed: the chance that the noise removes an edge.'),
  add: z.number().min(0).lt(1).default(0).describe('Smoothed: the chance that the noise joins two nodes.'),
  seed: z.int().min(0).default(1).describe('Smoothed: fixes the noise.'),
});

/** Every field may be left out. */
export type CertifyOptions = z.input<typeof certifyOptions>;
export type CertifySettings = z.output<typeof certifyOptions>;

export const NO_CERTIFICATE = -1;

/** They hold for one model and one graph, with the same nodes, features and labels. */
export interface Certificates {
  readonly kind: 'exact' | 'smoothed';
  readonly changes: CertifySettings['changes'];
  /** The chance that one node's certificate holds: 1 if exact. */
  readonly confidence: number;
  /** What `survives` promises, in words, to be shown with the numbers. */
  readonly statement: string;
  /** By node: the class that was examined, or NO_CERTIFICATE where the smoothed vote abstains. */
  readonly label: Int32Array;
  /**
   * By node: how many changes its published class provably survives. It is NO_CERTIFICATE wherever `label` is
   * not the class that `assess` gives; leave the field out then.
   */
  readonly survives: Int32Array;
}
