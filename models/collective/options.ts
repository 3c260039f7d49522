import { z } from 'zod';
import { MAX_COUNT } from '../../records/counts.js';
import { METHODS, NOISE_KINDS } from '../../records/estimates.js';
import type {
  Link,
  Move,
  MoveFeatures,
  MoveProbability,
  SensorCoverage,
  Wind,
  Zone,
} from '../../records/zones.js';

import type { FittedModel } from './model-format.js';

const MAX_LAG = 1000;
const MAX_WARM_UP = 48;
export const MAX_HORIZON = 500;

/** The filter's plain settings. Validation, defaults and help text all come from here. */
export const filterSettings = z.strictObject({
  method: z
    .enum(['auto', ...METHODS])
    .default('auto')
    .describe('the solver'),
  schedule: z.enum(['feasible', 'naive']).default('feasible').describe('the order of updates in nlbp'),
  learn: z.boolean().default(true).describe('learn the movement from the counts while running'),
  horizon: z.int().min(0).max(MAX_HORIZON).default(3).describe('steps to forecast'),
  faults: z.boolean().default(true).describe('look for stuck and dead counters, and set their counts aside'),
  movement: z
    .enum(['gravity', 'log-linear'])
    .default('gravity')
    .describe('gravity learns each zone and hour; log-linear learns only the weights of features'),
  noise: z.enum(NOISE_KINDS).default('poisson').describe('how counts differ from the true occupancy'),
  noiseScale: z
    .number()
    .positive()
    .optional()
    .describe('standard deviation of gaussian noise, or scale of laplace noise; estimated if absent'),
  detectionRate: z.number().min(1e-6).max(1e6).default(1).describe('expected count per individual present'),
  movesScale: z
    .number()
    .positive()
    .optional()
    .describe('scale of the Laplace noise on the moves; estimated if absent'),
  lag: z.int().min(0).max(MAX_LAG).default(6).describe('later steps that an estimate waits for'),
  warmUp: z.int().min(1).max(MAX_WARM_UP).default(MAX_WARM_UP).describe('first steps that set the defaults'),
  population: z
    .number()
    .positive()
    .max(MAX_COUNT)
    .optional()
    .describe('size of a closed population; if absent, people may come and go through "outside"'),
  moveShare: z
    .number()
    .gt(0)
    .max(0.9)
    .optional()
    .describe('share who change zone in a step; estimated if absent'),
  groupSize: z.number().min(1).optional().describe('how many move together; estimated if absent'),
  distanceScale: z
    .number()
    .positive()
    .optional()
    .describe(
      'distance (km, or the unit of x,y) over which a move gets e times rarer; from the spacing if absent',
    ),
  provisional: z
    .enum(['all', 'latest', 'none'])
    .default('all')
    .describe('which steps of the lag window are sent as provisional estimates after each step'),
});

/** What is known of the sites beforehand. */
export interface FilterTables {
  /** Zones that appear only in the counts are added as they come. */
  readonly zones?: readonly (Zone | string)[];
  /** The allowed moves: a floor plan's doors, or a road graph. */
  readonly links?: readonly Link[];
  /** A movement matrix, used as given. A row's missing share stays put. */
  readonly matrix?: readonly MoveProbability[];
  /** A sample of known moves. */
  readonly history?: readonly Move[];
  /** With this table, counts name sensors rather than zones, and each individual is counted at most once. */
  readonly sensors?: readonly SensorCoverage[];
  /** Counts of the moves themselves, with Laplace noise, so some may be negative. Each needs its `time`. */
  readonly moves?: readonly Move[];
  readonly features?: readonly MoveFeatures[];
  readonly wind?: readonly Wind[];
  /** What `fitModel` learned. It brings its own zones, links, matrix, sensors and history, and needs no warm-up. */
  readonly model?: FittedModel;
}

export type FilterSettings = z.output<typeof filterSettings>;
export type FilterOptions = z.input<typeof filterSettings> & FilterTables;
