import { z } from 'zod';
import { defineSource, type SourceContext } from '../../records/components.js';
import { InputError, quote } from '../../records/errors.js';
import type { Source } from '../../records/ports.js';
import { Rejection, type Row } from '../../records/streams.js';
import { offsetAt, parseTime } from '../../records/time-text.js';
import { fieldOptions, rowMapper } from '../fields.js';
import { decodeName } from './names.js';
import { checkCredentials, nameOption, serverOptions } from './options.js';
import { MAX_INSTANT_POINTS, pages, select, type Stored } from './pages.js';
import { connect } from './server.js';

const timeOption = z
  .string()
  .refine((text) => parseTime(text) !== undefined, 'must be a time such as 2024-03-01T00:00:00Z');

const sourceOptions = z
  .strictObject({
    ...serverOptions,
    measurement: nameOption.describe('The measurement that holds the counts.'),
    field: nameOption.default('count').describe('The field that holds the count.'),
    zoneTag: nameOption.default('zone').describe('The tag that names the zone.'),
    siteTag: nameOption
      .default('site')
      .describe('The tag that names the site. A point without it is of the default site.'),
    site: fieldOptions.site,
    since: timeOption.optional().describe('The earliest time to read.'),
    until: timeOption.optional().describe('Only points before this time are read.'),
    timezone: fieldOptions.timezone.describe(
      'The IANA time zone of the site, and of `since` and `until` if they carry no offset. UTC by default.',
    ),
    decode: z
      .boolean()
      .default(true)
      .describe("Undoes the sink's encoding of names, such as `%5C` for a backslash."),
    page: z.int().min(1).max(100_000).default(5000).describe('The most points to ask for at once.'),
  })
  .superRefine(checkCredentials);

type Options = z.output<typeof sourceOptions>;

/** Every point up to and at this time has been given. It is the server's own text, which keeps nanoseconds. */
interface Position {
  readonly after: string;
}

function bound(options: Options, key: 'since' | 'until', name: string): string | undefined {
  const text = options[key];
  if (text === undefined) return undefined;
  const moment = parseTime(text, options.timezone);
  if (moment) return new Date(moment.time).toISOString();
  throw new InputError(`the time ${quote(text)} in "${key}" does not exist in ${options.timezone}`, {
    source: name,
  });
}

function pointMapper(options: Options, name: string): (point: Stored) => Row | Rejection {
  const { timezone, zoneTag } = options;
  const toRow = rowMapper({});
  const nameOf = options.decode ? decodeName : String;
  const place = { source: name };
  return ([text, count, zone, storedSite]) => {
    const time = Date.parse(text);
    const site = options.site ?? (storedSite ? nameOf(storedSite) : undefined);
    if (!zone) {
      const reason = `the point has no tag ${quote(zoneTag)}; check "zoneTag"`;
      return new Rejection('invalid', reason, { time, count, site }, place);
    }
    // Names are set afterwards, as the mapper would trim them and so could join two series.
    const names = { zone: nameOf(zone), ...(site !== undefined && { site }) };
    const row = toRow({ time: new Date(time).toISOString(), count }, place);
    if (row instanceof Rejection)
      return new Rejection(row.kind, row.reason, { time, count, ...names }, place);
    return { ...row, ...names, offset: timezone ? offsetAt(time, timezone) : 0 };
  };
}

async function open(options: Options, context: SourceContext): Promise<Source<Row>> {
  const { name, log } = context;
  const [since, until] = [bound(options, 'since', name), bound(options, 'until', name)];
  if (since && until && since >= until)
    throw new InputError('"since" must be before "until"', { source: name });
  const query = { ...options, since, until };
  const server = await connect(options, context);
  const first = await server.once(select(query, 1)).catch((error: unknown) => {
    throw server.explain(error);
  });
  if (first.points.length === 0)
    log.warn(
      { database: options.database },
      `The measurement ${quote(options.measurement)} has no point with the field ${quote(options.field)} in the time asked for.`,
    );
  const toRow = pointMapper(options, name);

  return {
    async *batches(stop) {
      try {
        for await (const points of pages(
          server,
          query,
          (context.saved as Position | undefined)?.after,
          stop,
        )) {
          const position: Position = { after: points[points.length - 1][0] };
          yield { records: points.map(toRow), position };
        }
      } catch (error) {
        if (!stop?.aborted) throw server.explain(error);
      }
    },
  };
}

export const influxSource = defineSource({
  type: 'influx',
  summary:
    'Reads counts that are stored in InfluxDB, in order of time, and ends at the last. At most ' +
    `${MAX_INSTANT_POINTS.toLocaleString('en')} points may share one time.`,
  options: sourceOptions,
  example:
    "{ type: influx, url: '${INFLUX_URL}', database: sensors, measurement: people, since: '2024-03-01T00:00:00Z' }",
  delivery:
    'Exactly once: the time of the last point is part of each checkpoint. A point that is stored later, at or before ' +
    'that time, is never read. In an outage it waits.',
  // A later `until` goes on from where the last run ended.
  stateKey: ({ database, measurement, field, zoneTag, siteTag, since }) => [
    database,
    measurement,
    field,
    zoneTag,
    siteTag,
    since ?? null,
  ],
  open,
});
