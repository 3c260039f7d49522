import { z } from 'zod';
import { MAX_COUNT } from '../../records/counts.js';
import { NOISE_KINDS } from '../../records/estimates.js';
import type { Link, Move, MoveProbability, SensorCoverage, Zone } from '../../records/zones.js';

export const MAX_LAG = 1000;
export const MAX_WARM_UP = 48;

/** The filter's plain settings. Validation, defaults and help text all come from here. */
export const filterSettings = z.strictObject({
  noise: z.enum(NOISE_KINDS).default('poisson').describe('how counts differ from the true occupancy'),
  noiseScale: z
    .number()
    .positive()
    .optional()
    .describe('standard deviation of gaussian noise, or scale of laplace noise; estimated if absent'),
  detectionRate: z.number().min(1e-6).max(1e6).default(1).describe('expected count per individual present'),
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
}

export type FilterSettings = z.output<typeof filterSettings>;
export type FilterOptions = z.input<typeof filterSettings> & FilterTables;
