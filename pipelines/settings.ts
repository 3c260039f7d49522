import { z } from 'zod';
import { filterSettings } from '../models/collective/options.js';
import { windowSettings } from '../models/steps/options.js';

// A command's help is made from this file, so it loads no operator, connector or kernel.

const { step } = windowSettings.shape;

/** What a user may set for `flows`. Files hold final estimates only, so `provisional` is not offered. */
export const flowsSettings = z
  .object({
    ...windowSettings.shape,
    step: step.optional().describe(`${step.description}; inferred if absent`),
    ...filterSettings.shape,
  })
  .omit({ provisional: true });

export type FlowsSettings = z.output<typeof flowsSettings>;

/** The tables that `flows` can read besides the counts. */
export const FLOWS_TABLES = {
  zones: 'zones: zone, with optional name and lat,lon or x,y',
  history: 'known moves: from,to,count, with optional time',
  links: 'allowed moves, such as doors or roads: from,to',
  matrix: 'chance of each move in one step: from,to,probability',
  sensors: 'what each sensor sees: sensor,zone,probability',
} as const;

export type TablePaths = { readonly [Name in keyof typeof FLOWS_TABLES]?: string };

export const SCENARIOS = ['city', 'birds'] as const;
export type Scenario = (typeof SCENARIOS)[number];

export const demoSettings = z.object({
  seed: z
    .int()
    .min(0)
    .max(2 ** 32 - 1)
    .default(1)
    .describe("seed of the simulator's random numbers"),
});
