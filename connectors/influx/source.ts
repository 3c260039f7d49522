import { z } from 'zod';
import { defineSource, type SourceContext } from '../../records/components.js';
import { quote } from '../../records/errors.js';
import type { Source } from '../../records/ports.js';
import { Rejection, type Row } from '../../records/streams.js';
import { offsetAt, parseTime } from '../../records/time-text.js';
import { fieldOptions, rowMapper } from '../fields.js';
import { decodeName } from './names.js';
import { checkCredentials, nameOption, serverOptions } from './options.js';
import { MAX_INSTANT_POINTS, pages, select, type Stored } from './pages.js';
import { connect } from './server.js';

const SITE_TAG = 'site';

const timeOption = z
  .string()
  .refine((text) => parseTime(text) !== undefined, 'must be a time such as 2024-03-01T00:00:00Z');

type Selection = Partial<Record<'since' | 'until' | 'timezone' | 'site' | 'zoneTag' | 'siteTag', string>>;

/** In RFC 3339. Undefined if it is not given, or the clocks skipped it. */
function bound(options: Selection, key: 'since' | 'until'): string | undefined {
  const text = options[key];
  const moment = text === undefined ? undefined : parseTime(text, options.timezone);
  return moment && new Date(moment.time).toISOString();
}

function checkQuery(options: Selection, context: z.RefinementCtx): void {
  if (context.issues.length > 0) return;
  const refuse = (name: string, message: string): void =>
    context.addIssue({ code: 'custom', path: [name], message });
  for (const key of ['since', 'until'] as const) {
    if (options[key] !== undefined && !bound(options, key))
      refuse(key, `does not exist in ${options.timezone}`);
  }
  const [since, until] = [bound(options, 'since'), bound(options, 'until')];
  if (since && until && since >= until) refuse('since', 'must be before until');
  if (options.zoneTag === options.siteTag && options.site === undefined)
    refuse(
      'zoneTag',
      'is the siteTag too, so each zone would be a site of its own; set site, or another siteTag',
    );
}

const sourceOptions = z
  .strictObject({
    ...serverOptions,
    measurement: nameOption.describe('The measurement that holds the counts.'),
    field: nameOption.default('count').describe('The field that holds the count.'),
    zoneTag: nameOption.default('zone').describe('The tag that names the zone.'),
    siteTag: nameOption
      .default(SITE_TAG)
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
    pageSize: z.int().min(1).max(100_000).default(5000).describe('The most points to ask for at once.'),
  })
  .superRefine(checkCredentials)
  .superRefine(checkQuery);

type Options = z.output<typeof sourceOptions>;

/** Every point up to and at this time has been given. It is the server's own text, which keeps nanoseconds. */
interface Position {
  readonly after: string;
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
  const query = { ...options, since: bound(options, 'since'), until: bound(options, 'until') };
  const server = await connect(options, context);
  const first = await server.once(select(query, 1)).catch((error: unknown) => {
    throw server.explain(error);
  });
  if (first.points.length === 0)
    log.warn(
      { database: options.database },
      `The measurement ${quote(options.measurement)} has no point with the field ${quote(options.field)} in the time asked for.`,
    );
  else if (!first.points[0][3] && options.siteTag !== SITE_TAG && options.site === undefined)
    log.warn(
      { database: options.database },
      `The first point has no tag ${quote(options.siteTag)}, so it is of the default site; check "siteTag".`,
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
