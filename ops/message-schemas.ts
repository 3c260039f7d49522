import { z } from 'zod';
import {
  type COLUMNS,
  MAX_DEAD_LETTER,
  REJECTION_KINDS,
  ROW_KINDS,
  type RowKind,
} from '../records/streams.js';

const time = (meaning: string): z.ZodType => z.string().meta({ format: 'date-time', description: meaning });
const text = (meaning: string): z.ZodType => z.string().describe(meaning);
const number = (meaning: string): z.ZodType => z.number().describe(meaning);
const count = (meaning: string): z.ZodType =>
  z.number().nullable().describe(`${meaning} Null if suppressed.`);

const whole = (meaning: string): z.ZodType => z.number().multipleOf(1).describe(meaning);
const share = (meaning: string): z.ZodType => z.number().min(0).max(1).describe(meaning);
const graphVersion = whole('How many events the graph had taken.');

const estimate = {
  zone: text('The zone.'),
  count: count('How many are in the zone.'),
  lower: count('The lower end of a central 90% interval.'),
  upper: count('The upper end of that interval.'),
};

const FIELDS: { [Kind in keyof typeof COLUMNS]: Record<(typeof COLUMNS)[Kind][number], z.ZodType> } & {
  records: { time: z.ZodType };
  causes: { witnesses: z.ZodType };
} = {
  records: {
    time: time("The record's time. Its other fields are those that its source or operator gave it."),
  },
  occupancy: { time: time('The step.'), ...estimate },
  flows: {
    time: time('The step at which the move starts.'),
    from: text('The zone at this step, or `outside`.'),
    to: text('The zone at the next step, or `outside`. For a stay it equals `from`.'),
    count: count('How many made the move.'),
  },
  forecasts: {
    time: time('The step that is forecast.'),
    horizon: whole('How many steps earlier the forecast was made.'),
    ...estimate,
  },
  surprises: {
    time: time('The step.'),
    zone: text('The zone or sensor. Absent for the whole site.').optional(),
    count: number('The reading, or for the site the sum of its readings.'),
    expected: number('What was forecast one step earlier.'),
    score: number('How far the reading is from that, in standard deviations.'),
    probability: share('The chance of a reading at least this far away.'),
    fault: z
      .enum(['stuck', 'dead'])
      .describe('Present while the counter repeats one value, or zero.')
      .optional(),
  },
  alerts: {
    time: time('The step at which the status changed.'),
    id: text('The same for every event of one rule at one site and zone.'),
    rule: text("The rule's name."),
    status: z.enum(['firing', 'resolved']).describe('The new status.'),
    severity: z.enum(['info', 'warning', 'critical']).describe("The rule's severity."),
    zone: text(
      'The zone, `from → to` for a flow, a node’s id or a cause. Absent for the whole site.',
    ).optional(),
    value: number('What the rule measured.'),
    threshold: number('The value at which the rule fires.'),
    since: time('When it began to fire.'),
    message: text('A sentence for people to read.'),
  },
  classes: {
    time: time('The event time at which the class or `suspect` changed.'),
    id: text('The node.'),
    label: text('Its class.'),
    confidence: share('The chance that this is its true class.'),
    suspect: z.boolean().describe('Whether the label that it was given looks wrong.'),
    previous: text('The class before. Absent for its first.').optional(),
    certified: whole('If asked for: how many edge changes the class provably survives.').optional(),
    modelVersion: whole('The model that gave the class.'),
    graphVersion,
  },
  versions: {
    time: time('The event time at which the model was judged.'),
    version: whole("The model's number."),
    graphVersion,
    method: text('The method that made it.'),
    trigger: z
      .enum(['first', 'changes', 'interval', 'drift', 'feedback', 'end', 'rollback'])
      .describe('What started the training.'),
    promoted: z.boolean().describe('Whether it became the serving model.'),
    accuracy: share('Its agreement with held-out labels, wrong ones included.').optional(),
    servingAccuracy: share('The same for the model that was then serving.').optional(),
    heldOut: whole('How many labels were held out.'),
    reason: text('Why it was promoted, or why not.'),
    device: text('What trained it: cpu, cuda or webgpu. A failure or a rollback has none.').optional(),
  },
  causes: {
    time: time('The event time at which the probability moved.'),
    cause: text("The cause's name."),
    kind: text('For a model built from zones: gateway, power, counter or emptied.').optional(),
    probability: share('The chance that it is at work, given the readings that count now.'),
    zones: z.array(z.string()).describe('The zones that it would affect.').optional(),
    witnesses: z
      .array(
        z.looseObject({
          variable: text('The alarm or zone.'),
          reading: text('What was read.'),
          weight: number("The natural log of the factor by which it multiplies the cause's odds."),
        }),
      )
      .describe('The readings that weigh most, largest in size first.'),
    evidence: text('The witnesses as one line of text.'),
    method: text('The inference method that gave the probability.'),
    converged: z.boolean().describe('Whether that method converged.'),
    evidenceVersion: whole("Rises with each change to the site's evidence."),
  },
  deadLetters: {
    time: time("The record's time, or the start of 1970 if that was unreadable."),
    component: text('The source, operator or sink that refused the record.'),
    kind: z.enum(REJECTION_KINDS).describe('The kind of fault.'),
    reason: text('What was wrong.'),
    origin: text('Where the record came from, if that is known.').optional(),
    record: text(`The record, as JSON or as it came, cut to ${MAX_DEAD_LETTER} characters.`),
  },
};

/** The JSON Schema of each kind of Kafka message, by its path. Further fields are allowed, so that some can be added. */
export function messageSchemas(): Record<string, string> {
  const site = text("The site, which is also the message's key.");
  const schemaOf = (kind: RowKind): object =>
    z.toJSONSchema(z.looseObject({ ...FIELDS[kind], site }).meta({ title: `A row of Tallyflow's ${kind}` }), {
      target: 'draft-7',
    });
  return Object.fromEntries(
    ROW_KINDS.map((kind) => [`schemas/${kind}.schema.json`, JSON.stringify(schemaOf(kind))]),
  );
}
