// What the API takes and gives. Requests are validated by these, and the OpenAPI document is made of them.
import { z } from 'zod';
import { METHODS } from '../records/estimates.js';
import type { PipelineView, Queries } from './api.js';
import { DEFAULT_PAGE, MAX_PAGE } from './history/queries.js';

/** A type with every field required, at any depth, so that an optional one cannot be left out unseen. */
type Whole<T> = T extends object ? { readonly [K in keyof T]-?: Whole<T[K]> } : T;
type Both<A, B> = [A, B] extends [B, A] ? unknown : never;

/** Compiles only if the schema has exactly the fields of the type. */
export const exactly =
  <T>() =>
  <S extends z.ZodType<T>>(schema: S & Both<Whole<z.output<S>>, Whole<T>>): S =>
    schema;
const asks = <Name extends keyof Queries>(): ReturnType<typeof exactly<Parameters<Queries[Name]>[0]>> =>
  exactly();
const gives = <Name extends keyof Queries>(): ReturnType<
  typeof exactly<Awaited<ReturnType<Queries[Name]>>>
> => exactly();

const { strictObject: object, array } = z;
const [text, number, integer, final] = [z.string(), z.number(), z.int32(), z.boolean()];
const time = text.describe('ISO 8601.');
const given = (description: string): z.ZodOptional<z.ZodString> =>
  text.min(1).optional().describe(description);
const fault = z.enum(['stuck', 'dead']);
const band = { count: number, lower: number, upper: number };
const page = <Row extends z.ZodType>(
  row: Row,
): z.ZodObject<{ rows: z.ZodArray<Row>; next: z.ZodOptional<z.ZodString> }, z.core.$strict> =>
  object({ rows: array(row), next: given('Pass it as `after` for the next page.') });

const site = {
  filter: given('The name of a collectiveFilter. By default the first.'),
  site: given('By default the first.'),
};
const range = {
  ...site,
  since: given('From this time: ISO 8601, or seconds or milliseconds since 1970.'),
  until: given('Before this time.'),
};
const step = { ...site, time: given('The step at or before this time. By default the newest.') };
const limit = z
  .int()
  .min(1)
  .max(MAX_PAGE)
  .optional()
  .describe(`The most rows to give: ${DEFAULT_PAGE} by default.`);
const paging = { limit, after: given('The `next` of the page before.') };

export const siteQuery = object(site);
export const historyRange = object({
  ...range,
  zone: given('By default every zone.'),
  points: z.int().min(1).max(MAX_PAGE).optional().describe('Downsample to at most this many rows a zone.'),
});
export const flowRange = object({ ...range, zone: given('Only the moves into this zone and out of it.') });

export const zoneShape = object({
  zone: text,
  ...object({
    site: text,
    name: text,
    lat: number,
    lon: number,
    x: number,
    y: number,
    capacity: number,
  }).partial().shape,
  outline: array(array(array(z.tuple([number, number]))))
    .optional()
    .describe('The coordinates of a GeoJSON MultiPolygon.'),
});

export const QUERIES = {
  overview: {
    summary: 'The sites, and the steps that are kept of each',
    query: object({}),
    answer: gives<'overview'>()(
      object({
        name: text,
        kind: z.enum(['live', 'demo', 'report']),
        note: text.optional(),
        mapStyle: text.optional(),
        classifiers: array(text).optional(),
        onlyClasses: z.boolean().optional(),
        diagnoses: array(text).optional(),
        onlyCauses: z.boolean().optional(),
        sites: array(
          object({ filter: text, site: text, first: time, last: time, lastFinal: time.optional() }),
        ),
      }),
    ),
  },
  layout: {
    summary: "A site's zones, in the order that a frame's numbers have",
    query: asks<'layout'>()(siteQuery),
    answer: gives<'layout'>()(object({ version: text, zones: array(zoneShape) })),
  },
  frame: {
    summary: 'One step of a site, as a map draws it',
    query: asks<'frame'>()(object(step)),
    answer: gives<'frame'>()(
      object({
        filter: text,
        site: text,
        time,
        final,
        layout: text.describe('The version of the layout that the indices refer to.'),
        count: array(number.nullable()),
        flows: array(z.tuple([integer, integer, number])).describe(
          'From, to and count of the largest moves into this step. -1 is outside.',
        ),
        faults: array(z.tuple([integer, fault])),
      }),
    ),
  },
  timeline: {
    summary: "A site's total and moves at each step, oldest first",
    query: asks<'timeline'>()(object({ ...range, ...paging })),
    answer: gives<'timeline'>()(page(object({ time, final, count: number, moves: number }))),
  },
  history: {
    summary: 'Estimates and readings of one zone or all, oldest first',
    query: asks<'history'>()(historyRange.extend(paging)),
    answer: gives<'history'>()(
      page(
        object({
          time,
          zone: text,
          ...band,
          final,
          raw: number.optional(),
          truth: number.optional(),
          fault: fault.optional(),
        }),
      ),
    ),
  },
  forecast: {
    summary: "A zone's forecast, as made at one step",
    query: asks<'forecast'>()(object({ ...step, zone: text.min(1) })),
    answer: gives<'forecast'>()(page(object({ time, horizon: integer, zone: text, ...band }))),
  },
  flows: {
    summary: 'Moves between zones, summed over a range, largest first',
    query: asks<'flows'>()(flowRange.extend({ limit })),
    answer: gives<'flows'>()(page(object({ from: text, to: text, count: number }))),
  },
  alerts: {
    summary: 'Alerts that are firing, then past ones, each newest first',
    query: asks<'alerts'>()(object({ site: given('By default every site.'), ...paging })),
    answer: gives<'alerts'>()(
      page(
        object({
          id: text,
          site: text,
          rule: text,
          severity: z.enum(['info', 'warning', 'critical']),
          zone: text.optional(),
          classifier: text.optional(),
          cause: given('The cause that it is about, if any. `zone` then repeats it.'),
          diagnosis: given('The operator that found the cause.'),
          message: text,
          fired: time,
          resolved: time.optional(),
        }),
      ),
    ),
  },
} satisfies Record<keyof Queries, { summary: string; query: z.ZodType; answer: z.ZodType }>;

const solver = object({
  method: text.meta({ examples: [...METHODS] }),
  converged: z.boolean(),
  residual: number,
  iterations: number,
  unconverged: number,
});

export const pipelineAnswer = exactly<PipelineView>()(
  object({
    phase: z.enum(['starting', 'running', 'draining', 'ended']),
    health: z.enum(['ok', 'degraded', 'stuck']),
    now: time,
    startedAt: time,
    lastCheckpointAt: time.optional(),
    device: text,
    components: array(
      object({
        name: text,
        role: z.enum(['source', 'operator', 'sink']),
        type: text,
        from: array(text),
        records: number,
        queued: number,
        deadLetters: number,
      }),
    ),
    siteCount: integer,
    sites: array(
      object({
        site: text,
        latest: time.optional(),
        backlog: number,
        failure: text.optional(),
        solver: solver.optional(),
      }),
    ),
    deadLetters: array(
      object({
        time: time.optional(),
        site: text.optional(),
        component: text,
        kind: text,
        reason: text,
        origin: text.optional(),
        record: text,
      }),
    ),
  }),
);

const REFUSALS = {
  400: 'A parameter is wrong, or the range is too long.',
  404: 'There is no such filter, site, zone or step.',
  429: 'Too many such requests are under way.',
};

const json = (schema: z.ZodType, target: string): object => ({
  ...z.toJSONSchema(schema, { target }),
  $schema: undefined,
});

function response(description: string, body: z.ZodType | string): object {
  const [type, schema] = typeof body === 'string' ? [body, text] : ['application/json', body];
  return { description, content: { [type]: { schema: json(schema, 'draft-2020-12') } } };
}

/** The answers that are `{ error }`, from the reason for each status. */
export const refusalSchemas = (reasons: Record<number, string>): object =>
  Object.fromEntries(
    Object.entries(reasons).map(([code, why]) => [code, response(why, object({ error: text }))]),
  );

/** A route's schema, for Fastify. An answer that is not JSON is given as its media type. */
export function routeSchema(
  summary: string,
  query: z.ZodType,
  answer: z.ZodType | string,
  reasons: Record<number, string> = REFUSALS,
): object {
  return {
    summary,
    querystring: json(query, 'draft-7'),
    response: { 200: response(`${summary}.`, answer), ...refusalSchemas(reasons) },
  };
}
