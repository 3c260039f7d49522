import { z } from 'zod';
import { defineSink, type SinkContext } from '../../records/components.js';
import { DEFAULT_SITE } from '../../records/counts.js';
import { InputError, quote } from '../../records/errors.js';
import type { Sink } from '../../records/ports.js';
import { Rejection, type Row } from '../../records/streams.js';
import { checkCredentials, nameOption, serverOptions } from './options.js';
import { flatCause, layouts, MAX_POINT_BYTES, type Point, toPoint } from './points.js';
import { limitedSeries, ordinals, type SavedOrdinals, type SavedSeries } from './series.js';
import { connect, ServerError } from './server.js';
import { checkWritable, writePoints } from './writer.js';

const MAX_BATCH_POINTS = 5000;
const MAX_BATCH_BYTES = 4 * 2 ** 20;

interface Saved {
  /** An address that has worked. */
  readonly url: string;
  readonly flows: SavedSeries;
  readonly classes?: SavedSeries;
  readonly ordinals?: SavedOrdinals;
}

const sinkOptions = z
  .strictObject({
    ...serverOptions,
    prefix: z
      .string()
      .regex(
        /^[A-Za-z][\w.-]{0,63}$/,
        'must start with a letter and hold at most 64 letters, digits and _ . -',
      )
      .optional()
      .describe('Put before the name of every measurement, to keep apart sinks that share a database.'),
    tags: z
      .array(nameOption)
      .max(32)
      .default(['zone'])
      .describe(
        'The fields of plain records that become tags, beside `site`. Records with the same time and tags are one point.',
      ),
    minFlow: z.number().min(0).default(0.1).describe('A flow with a smaller count is not written.'),
    maxFlowSeries: z
      .int()
      .min(1)
      .max(1_000_000)
      .default(5000)
      .describe(
        'The most pairs of zones with a series of flows, at each site. A flow of any further pair becomes a dead letter.',
      ),
    maxNodeSeries: z
      .int()
      .min(1)
      .max(1_000_000)
      .default(100_000)
      .describe(
        'The most nodes with a series of classes, at each site. A change of any further node becomes a dead letter.',
      ),
  })
  .superRefine(checkCredentials);

async function open(options: z.output<typeof sinkOptions>, context: SinkContext): Promise<Sink<Row>> {
  const { name, streams, log, stop } = context;
  const { url, minFlow, maxFlowSeries, maxNodeSeries } = options;
  const saved = context.saved as Saved | undefined;
  const layoutOf = layouts(streams, options, name);
  const server = await connect(options, context);
  await checkWritable(server, options.database, stop).catch((error: unknown) => {
    // At an address that has worked before, silence is an outage, which the first write waits out.
    if (!(error instanceof ServerError && error.transient && saved?.url === url)) throw server.explain(error);
  });

  const reject = (kind: Rejection['kind'], reason: string, row: Row): void =>
    context.reject(new Rejection(kind, reason, row, row.place));

  const series = {
    flows: limitedSeries(['from', 'to'], maxFlowSeries, saved?.flows),
    classes: limitedSeries(['id'], maxNodeSeries, saved?.classes),
  };
  const limits = {
    flows: ['Flows of new pairs', `${maxFlowSeries} series of flows; raise "maxFlowSeries" or "minFlow"`],
    classes: ['Classes of new nodes', `${maxNodeSeries} series of classes; raise "maxNodeSeries"`],
  };
  const said = new Set<string>();
  /** The batch's plain records, by series and time. */
  const plain = new Map<string, Point>();
  const admit = (kind: keyof typeof series, row: Row): boolean => {
    if (kind === 'flows' && Number(row.count) < minFlow) return false;
    if (series[kind].admit(row)) return true;
    const [{ site = DEFAULT_SITE }, [what, limit]] = [row, limits[kind]];
    const reason = `the site ${quote(site)} has reached its limit of ${limit}`;
    if (!said.has(reason)) log.warn({ site }, `${what} become dead letters: ${reason}.`);
    said.add(reason);
    reject('limit', reason, row);
    return false;
  };
  const order = ordinals(saved?.ordinals);
  /** Plain records that differ in a name, and not only in a number, are not one reading and its correction. */
  const watchOverwrite = (point: Point, stream: string): void => {
    const key = JSON.stringify([stream, point.tags, point.timestamp]);
    const { fields } = plain.get(key) ?? point;
    plain.set(key, point);
    const field = Object.keys(fields).find(
      (name) => typeof fields[name] === 'string' && fields[name] !== point.fields[name],
    );
    if (field === undefined || said.has(stream)) return;
    said.add(stream);
    log.warn(
      { stream },
      `Records of one time differ in ${quote(field)}, which is not a tag, so they overwrite each other; add it to "tags".`,
    );
  };

  let batch: (Point & { readonly row: Row })[] = [];
  let bytes = 0;
  /** The batch is kept until it is written, so that after a failure no `prepare` can succeed without it. */
  const flush = async (): Promise<void> => {
    const refuse = ({ row }: { row: Row }, why: string): void =>
      reject('undeliverable', `InfluxDB refused it: ${why}`, row);
    if (batch.length > 0) await writePoints(server, batch, refuse, stop);
    [batch, bytes] = [[], 0];
    plain.clear();
  };

  return {
    async write(rows, stream) {
      const layout = layoutOf.get(stream);
      if (!layout) throw new Error(`the sink ${quote(name)} was not opened for the stream ${quote(stream)}`);
      const kind = streams.get(stream);
      for (const row of rows) {
        try {
          const point = toPoint(kind === 'causes' ? flatCause(row) : row, layout);
          if ((kind === 'flows' || kind === 'classes') && !admit(kind, row)) continue;
          if (kind === 'records') watchOverwrite(point, stream);
          const repeats = kind === 'classes' || kind === 'versions' || kind === 'causes';
          const ordinal = repeats ? order.next(stream, row) : undefined;
          batch.push({ ...point, ordinal, row });
          bytes += point.bytes;
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
          reject('undeliverable', error.reason, row);
        }
        if (batch.length >= MAX_BATCH_POINTS || bytes >= MAX_BATCH_BYTES) await flush();
      }
    },
    async prepare(): Promise<Saved> {
      await flush();
      return { url, flows: series.flows.save(), classes: series.classes.save(), ordinals: order.save() };
    },
    finish: flush,
    abort: async () => undefined,
    queued: () => batch.length,
  };
}

export const influxSink = defineSink({
  type: 'influx',
  summary:
    'Writes rows to InfluxDB 1, or to the compatible endpoint of 2 or 3, in batches of up to ' +
    `${MAX_BATCH_POINTS} points. Each kind of row is a measurement, and plain records take their stream's name. ` +
    'The database is created if it is missing and the user may.',
  options: sinkOptions,
  example: "{ type: influx, from: [crowd.occupancy, crowd.flows], url: '${INFLUX_URL}', database: bikes }",
  accepts: [
    'occupancy',
    'flows',
    'forecasts',
    'surprises',
    'alerts',
    'classes',
    'versions',
    'causes',
    'records',
  ],
  delivery:
    'At least once, before the checkpoint. A repeat has the same series, time and values, so it leaves one point. ' +
    'In an outage the pipeline waits and loses nothing. A point that the server refuses, or that is over ' +
    `${MAX_POINT_BYTES} bytes, becomes a dead letter.`,
  // The series are in the database whatever its address, password or limits become.
  stateKey: ({ database, prefix }) => [database, prefix ?? ''],
  open,
});
