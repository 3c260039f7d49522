// What the routes of the Classes page take and give.
import { z } from 'zod';
import type { ClassesView, ClassRoutes } from './class-api.js';
import { exactly, zoneShape } from './schemas.js';

const MAX_LABELS = 1000;
/** In characters, as in a graph. */
const MAX_NAME = 1024;

const { strictObject: object, array } = z;
const [text, number, whole, flag] = [z.string(), z.number(), z.int(), z.boolean()];
const name = text.min(1).max(MAX_NAME);
const totals = { nodes: whole, edges: whole, labels: whole, suspects: whole };
const revision = text.describe('Changes whenever the board does.');

export const boardQuery = object({
  classifier: text.min(1).optional().describe('The name of a nodeClassifier.'),
  site: text.min(1).optional(),
});

export const classifiersAnswer = exactly<Awaited<ReturnType<ClassRoutes['classifiers']>>>()(
  object({ rows: array(object({ classifier: text, site: text, revision, ...totals })) }),
);

const version = object({
  version: whole,
  time: text.optional().describe('ISO 8601.'),
  graphVersion: whole,
  method: text,
  trigger: text,
  promoted: flag,
  accuracy: number.optional().describe('Agreement with held-out labels, wrong ones included.'),
  servingAccuracy: number.optional().describe('The same for the model that was serving.'),
  heldOut: whole,
  reason: text,
});

const node = object({
  id: text,
  label: text.optional().describe('The predicted class.'),
  confidence: number.optional(),
  suspect: flag.optional(),
  given: text.optional().describe('The label that the node was given.'),
  trusted: flag.optional(),
});

export const classesAnswer = exactly<ClassesView>()(
  object({
    classifier: text,
    site: text,
    revision,
    waiting: text.optional().describe('Why there is no model yet.'),
    training: flag,
    serving: whole.optional(),
    versions: array(version).describe('Oldest first.'),
    kept: array(whole).describe('The versions that can be rolled back to.'),
    classes: array(object({ label: text, nodes: whole })),
    totals: object(totals),
    nodes: array(node).describe('At most 3,000: suspects, most doubtful first, and then a connected sample.'),
    edges: array(z.tuple([whole, whole, number])).describe('Two indices in `nodes`, and a weight.'),
    zones: array(zoneShape).describe('The nodes that are known as zones.'),
    filter: text.optional(),
    readOnly: text.optional().describe('Why labels and roll-backs cannot be sent here.'),
  }),
);

export const labelsBody = exactly<Parameters<ClassRoutes['labels']>[0]>()(
  boardQuery.extend({
    labels: array(object({ id: name, label: name.regex(/\S/, 'must not be blank').nullable() }))
      .min(1)
      .max(MAX_LABELS)
      .describe("Each is trusted. `null` takes a node's label away."),
  }),
);

export const rollbackBody = exactly<Parameters<ClassRoutes['rollback']>[0]>()(
  boardQuery.extend({ version: whole.min(0).describe('One of `kept`.') }),
);

export const acceptedAnswer = object({ accepted: whole });
