import type { InfluxDB } from 'influx';
import { InputError, quote } from '../../records/errors.js';
import { identifier } from './names.js';
import { type Server, ServerError } from './server.js';

/** Points of one time are read together, since the server promises no order among them. */
export const MAX_INSTANT_POINTS = 500_000;

export type Stored = readonly [time: string, value: unknown, zone: string | null, site: string | null];

export interface Query {
  readonly measurement: string;
  readonly field: string;
  readonly zoneTag: string;
  readonly siteTag: string;
  /** In RFC 3339. */
  readonly since?: string;
  readonly until?: string;
  readonly pageSize: number;
}

interface Answer {
  readonly results?: { error?: string; series?: { values: Stored[]; partial?: boolean }[] }[];
}

/** `more` is true if the limit, ours or the server's own, may have cut the answer short. */
export function select(
  { measurement, field, zoneTag, siteTag, since, until }: Query,
  limit: number,
  cursor?: readonly ['>' | '=', string],
): (client: InfluxDB) => Promise<{ points: Stored[]; more: boolean }> {
  const conditions = [['>=', since], ['<', until], cursor ?? []]
    .filter(([, time]) => time !== undefined)
    .map(([relation, time]) => `time ${relation} '${time?.replace(/[^\w:.+-]/g, '')}'`);
  const text =
    `SELECT ${identifier(field)}::field, ${identifier(zoneTag)}::tag, ${identifier(siteTag)}::tag ` +
    `FROM ${identifier(measurement)} ${conditions.length > 0 ? `WHERE ${conditions.join(' AND ')} ` : ''}` +
    `ORDER BY time ASC LIMIT ${limit}`;
  return async (client) => {
    const result = ((await client.queryRaw(text)) as Answer | null)?.results?.[0];
    if (!result) throw new ServerError('what answers there is not InfluxDB', 200);
    // A server that is shutting down interrupts its queries, and still answers 200.
    if (result.error)
      throw new ServerError(result.error, /interrupt|shutdown|closed/i.test(result.error) ? undefined : 200);
    const { values = [], partial = false } = result.series?.[0] ?? {};
    return { points: values, more: partial || values.length >= limit };
  };
}

/** The points after a time. A page ends with all the points of its last time, in an order that depends only on them. */
export async function* pages(
  server: Server,
  query: Query,
  after?: string,
  stop?: AbortSignal,
): AsyncGenerator<Stored[]> {
  while (!stop?.aborted) {
    const page = await server.persist(select(query, query.pageSize, after ? ['>', after] : undefined), stop);
    if (page.points.length === 0) return;
    const last = page.points[page.points.length - 1][0];
    let points = page.more ? page.points.filter(([time]) => time !== last) : page.points;
    if (points.length === 0) {
      const instant = await server.persist(select(query, MAX_INSTANT_POINTS + 1, ['=', last]), stop);
      if (instant.more)
        throw new InputError(
          `${quote(query.measurement)} has more points at ${last} than one answer holds: ${MAX_INSTANT_POINTS}, or the server's max-row-limit`,
        );
      points = instant.points;
    }
    after = points.at(-1)?.[0] ?? last;
    if (points.length > 0) yield ordered(points);
    if (!page.more) return;
  }
}

function ordered(points: Stored[]): Stored[] {
  let instant = 0;
  return points
    .map((point, i) => {
      if (i > 0 && point[0] !== points[i - 1][0]) instant++;
      return { point, instant, key: JSON.stringify([point[3], point[2], point[1]]) };
    })
    .sort((a, b) => a.instant - b.instant || Number(a.key > b.key) - Number(a.key < b.key))
    .map(({ point }) => point);
}
