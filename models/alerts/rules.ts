import { z } from 'zod';
import { CAUSE_KINDS } from '../../records/causes.js';
import { durationOption } from '../../records/components.js';

const MAX_RULES = 100;
const MAX_NAMES = 10_000;

/** YAML reads a zone such as 12 as a number. */
const name = z.union([z.string().min(1), z.int().transform(String)], 'must be a name');
const names = z.array(name).min(1).max(MAX_NAMES).optional();
const count = z.number().min(0);
const LEVEL = 'must be a count, or a share of capacity such as 80%';
const level = z.union([count, z.string().regex(/^\d{1,6}(\.\d{1,6})?%$/, LEVEL)], LEVEL);
const probability = z.number().gt(0).lt(1);

const common = {
  for: durationOption.prefault(0).describe('how long the condition must hold before it fires, in event time'),
  clearFor: durationOption
    .prefault(0)
    .describe('how long it must be clear before it resolves, in event time'),
  severity: z.enum(['info', 'warning', 'critical']).default('warning').describe('passed on with each event'),
  sites: names.describe(`the sites to watch, up to ${MAX_NAMES}; by default all`),
};
const ofNodes = {
  nodes: names.describe(`the ids of the nodes to watch, up to ${MAX_NAMES}; by default all`),
  severity: common.severity,
  sites: common.sites,
};
const zones = names.describe(`the zones to watch, up to ${MAX_NAMES}; by default all`);
const scope = z.enum(['zone', 'site']).default('zone').describe('one alert a zone, or one for the site');
const capacity = z.number().positive().optional().describe('used in place of the capacity in the zones file');
const CLEAR = 'the level at which it resolves; by default a tenth short of the level at which it fires';

const kinds = z.discriminatedUnion('when', [
  z.strictObject({
    when: z.literal('occupancy').describe('the estimated count passes a level'),
    above: level.optional().describe('a count, or a share of capacity such as 80%'),
    below: level.optional().describe('a count, or a share of capacity such as 10%'),
    clear: level.optional().describe(CLEAR),
    zones,
    scope: scope.describe('one alert a zone, or one for the total of the zones'),
    capacity,
    ...common,
  }),
  z.strictObject({
    when: z.literal('flow').describe('the moves in one step pass a level; judged once the step is final'),
    from: name.describe('a zone, or outside'),
    to: name.describe('a zone, or outside'),
    above: count.optional().describe('moves in one step'),
    below: count.optional().describe('moves in one step'),
    clear: count.optional().describe(CLEAR),
    ...common,
  }),
  z.strictObject({
    when: z.literal('capacity').describe('a zone is forecast to exceed its capacity'),
    probability: probability.default(0.8).describe('fires above this chance, at the likeliest forecast step'),
    within: durationOption.optional().describe('how far to look ahead; by default as far as is forecast'),
    clear: probability.optional().describe('the chance at which it resolves; by default half of probability'),
    zones,
    capacity,
    ...common,
  }),
  z.strictObject({
    when: z.literal('surprise').describe('a reading is far from its forecast'),
    probability: probability.default(1e-4).describe('fires on a reading that is less likely than this'),
    clear: probability
      .optional()
      .describe('the chance at which it resolves; by default the square root of probability'),
    zones,
    scope,
    ...common,
  }),
  z.strictObject({ when: z.literal('fault').describe('a counter is stuck or dead'), zones, ...common }),
  z.strictObject({
    when: z.literal('silence').describe('there are no readings'),
    zones,
    scope,
    ...common,
    for: durationOption.prefault(0).describe('how long there must be no reading; by default one step'),
  }),
  z.strictObject({
    when: z.literal('class').describe('a node changes into a class; it resolves when the node leaves it'),
    to: names.describe('the classes to fire for; by default any that is not in from'),
    from: names.describe('the class that the node had before; by default any, or none'),
    confidence: z
      .number()
      .min(0)
      .max(1)
      .default(0)
      .describe('the least confidence that the change must have'),
    ...ofNodes,
  }),
  z.strictObject({ when: z.literal('suspect').describe("a node's given label looks wrong"), ...ofNodes }),
  z.strictObject({
    when: z.literal('cause').describe('a diagnosis finds a cause likely'),
    probability: probability.default(0.8).describe('fires above this chance'),
    clear: probability.optional().describe('the chance at which it resolves; by default half of probability'),
    causes: names.describe(`the causes to watch, up to ${MAX_NAMES}; by default all`),
    kinds: z
      .array(z.enum(CAUSE_KINDS))
      .min(1)
      .optional()
      .describe('the kinds of cause to watch; by default all'),
    severity: common.severity,
    sites: common.sites,
  }),
]);

export type Rule = z.output<typeof kinds>;
/** It judges changes of class. */
export type NodeRule = Extract<Rule, { when: 'class' | 'suspect' }>;
/** It judges what a diagnosis believes. */
export type CauseRule = Extract<Rule, { when: 'cause' }>;
/** It judges each step's estimate. */
export type StepRule = Exclude<Rule, NodeRule | CauseRule>;

export const isNodeRule = (rule: Rule): rule is NodeRule => rule.when === 'class' || rule.when === 'suspect';
export const isStepRule = (rule: Rule): rule is StepRule => !isNodeRule(rule) && rule.when !== 'cause';

/** A rule fires once its value is past `fire`, and resolves once it is back at `clear`. */
export interface Levels {
  /** 1 if high values fire, and -1 if low ones do. */
  readonly sign: 1 | -1;
  readonly fire: number;
  readonly clear: number;
  /** Whether the levels are percentages of capacity. */
  readonly percent?: boolean;
}

export function levelsOf(rule: StepRule | CauseRule): Levels {
  switch (rule.when) {
    case 'occupancy':
    case 'flow': {
      const [sign, given] = rule.above === undefined ? [-1 as const, rule.below] : [1 as const, rule.above];
      const fire = parseFloat(String(given));
      const clear = rule.clear === undefined ? fire - (sign * fire) / 10 : parseFloat(String(rule.clear));
      return { sign, fire, clear, percent: typeof given === 'string' };
    }
    case 'capacity':
    case 'cause':
      return { sign: 1, fire: rule.probability, clear: rule.clear ?? rule.probability / 2 };
    case 'surprise':
      return { sign: -1, fire: rule.probability, clear: rule.clear ?? Math.sqrt(rule.probability) };
    case 'fault':
    case 'silence':
      return { sign: 1, fire: 0, clear: 0 };
  }
}

function mistake(rule: Rule): [option: string, message: string] | undefined {
  if (rule.when === 'class' && !rule.to && !rule.from) return ['when', 'needs to, from or both'];
  if (isNodeRule(rule)) return undefined;
  if (rule.when === 'occupancy' || rule.when === 'flow') {
    if ((rule.above === undefined) === (rule.below === undefined))
      return ['when', 'needs either above or below; for both, write two rules'];
    if (rule.clear !== undefined && typeof rule.clear !== typeof (rule.above ?? rule.below))
      return ['clear', 'must be a share if the level is a share, and a count if it is a count'];
  }
  if (rule.when === 'occupancy' && rule.capacity !== undefined && !levelsOf(rule).percent)
    return ['capacity', 'applies only to a level that is a share, such as 80%'];
  if ((rule.when === 'surprise' || rule.when === 'silence') && rule.scope === 'site' && rule.zones)
    return ['zones', 'cannot be given with scope: site'];
  const { sign, fire, clear } = levelsOf(rule);
  if (sign < 0 && fire === 0) return ['below', 'must be more than 0, as no count is below that'];
  if (sign * clear > sign * fire)
    return ['clear', `must be at ${sign > 0 ? 'most' : 'least'} the level at which the rule fires`];
  return undefined;
}

const rule = kinds.superRefine((value, context) => {
  const found = mistake(value);
  if (found) context.addIssue({ code: 'custom', path: [found[0]], message: found[1] });
});

export const alertOptions = z.strictObject({
  rules: z
    .record(z.string().min(1).max(100), rule)
    .refine((rules) => Object.keys(rules).length <= MAX_RULES, `must have at most ${MAX_RULES} rules`)
    .describe(
      `up to ${MAX_RULES} rules by name, each with a \`when\` of occupancy, flow, capacity, surprise, fault or silence for estimates, class or suspect for classes, or cause for causes`,
    ),
});
