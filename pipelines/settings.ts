import { z } from 'zod';
import { filterSettings } from '../models/collective/options.js';
import { certifyOptions } from '../models/graphs/certificates/options.js';
import { METHOD_NAMES } from '../models/graphs/names.js';
import { windowSettings } from '../models/steps/options.js';
import type { CountColumns } from '../records/count-columns.js';
import { DEVICE_CHOICES } from '../records/devices.js';
import type { ReadOptions } from '../records/read-options.js';

// A command's help is made from this file, so it loads no operator, connector or kernel.

const { step } = windowSettings.shape;
const { faults } = filterSettings.shape;

const MAX_PASSES = 1000;

const device = z
  .enum(DEVICE_CHOICES)
  .default('auto')
  .describe('where to compute; auto takes a GPU only for large work');

/** What a user may set for `flows`. Files hold final estimates only, so `provisional` is not offered. */
export const flowsSettings = z
  .object({
    ...windowSettings.shape,
    step: step.optional().describe(`${step.description}; the model's, or inferred, if absent`),
    ...filterSettings.shape,
    faults: faults.describe('look for stuck and dead counters'),
    device,
  })
  .omit({ provisional: true });

export type FlowsSettings = z.output<typeof flowsSettings>;

/** `fit` always learns, and writes no forecasts. */
export const fitSettings = z.object({
  passes: z.int().min(1).max(MAX_PASSES).default(8).describe('most passes over the counts'),
  ...flowsSettings.omit({ learn: true, horizon: true }).shape,
});

export type FitSettings = z.output<typeof fitSettings>;

/** The files that `flows` and `fit` can read besides the counts. */
export const INPUT_FILES = {
  zones: 'zones: zone, with optional name and lat,lon or x,y',
  history: 'known moves: from,to,count, with optional time',
  links: 'allowed moves, such as doors or roads: from,to',
  matrix: 'chance of each move in one step: from,to,probability',
  sensors: 'what each sensor sees: sensor,zone,probability',
  moves: 'noisy counts of the moves themselves: time,from,to,count',
  features: 'your own numbers for each move: from,to, optional time, and a column a feature',
  wind: 'the direction that the wind blows towards: time,east,north',
  model: 'a model to start from, as written by tallyflow fit',
} as const;

export type InputPaths = { readonly [Name in keyof typeof INPUT_FILES]?: string };

/** What a command line asks of `flows` or `fit`. */
export interface Job<Settings> {
  readonly counts: string;
  readonly out: string;
  readonly files: InputPaths;
  readonly read?: ReadOptions;
  readonly columns?: CountColumns;
  readonly settings: Settings;
  /** The settings that were given, as opposed to left at their defaults. */
  readonly typed?: readonly string[];
}

/** A setting's name as its flag spells it, without the two dashes. */
export const dashed = (name: string): string =>
  name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);

const seed = z
  .int()
  .min(0)
  .max(2 ** 32 - 1)
  .default(1);

export const classifySettings = z.object({
  method: z
    .enum(METHOD_NAMES)
    .default('auto')
    .describe('auto chooses by cross-validation on the given labels'),
  seed: seed.describe('fixes every random choice, so that a run can be repeated'),
  device: device.describe('where networks train; auto takes a GPU only for a large graph'),
});

export type { CertifyOptions } from '../models/graphs/certificates/options.js';

const certify = certifyOptions.shape;
export const CERTIFY_KINDS = certify.kind.unwrap().options;

/** They are offered beside `--certify`, which gives the kind. */
export const certifySettings = z.object({
  certifyChanges: certify.changes.describe('what counts as a change: an edge removed, or also one added'),
  certifyMost: certify.most.describe('the largest number of changes that is tried'),
  certifySamples: certify.samples.describe('smoothed: how many noisy graphs vote'),
  certifyConfidence: certify.confidence.describe("smoothed: the chance that one node's certificate holds"),
  certifyDrop: certify.drop.describe('smoothed: the chance that the noise removes an edge'),
  certifyAdd: certify.add.describe('smoothed: the chance that the noise joins two nodes'),
});

export const SCENARIOS = ['city', 'birds'] as const;
export type Scenario = (typeof SCENARIOS)[number];

export const demoSettings = z.object({
  port: z.int().min(0).max(65_535).default(4180).describe('port of the dashboard; 0 takes any free one'),
  score: z
    .boolean()
    .default(false)
    .describe('serve nothing: run without incidents to the end, and compare the estimates with the truth'),
  seed: seed.describe("seed of the simulator's random numbers"),
  device,
});
