import type { InfluxDB } from 'influx';
import { SECOND } from '../../records/duration.js';
import { identifier } from './names.js';
import type { Point } from './points.js';
import { type Server, ServerError } from './server.js';

/** Answers that blame the points, or their number. Version 2 says 422 where version 1 says 400. */
const REFUSALS: readonly unknown[] = [400, 413, 422];

const isRefusal = (error: unknown): error is ServerError =>
  error instanceof ServerError && REFUSALS.includes(error.status);

const inNanoseconds = (point: Point): Point => ({
  ...point,
  timestamp: String(BigInt(point.timestamp) * 1_000_000n + BigInt(point.ordinal ?? 0)),
});

const write = (points: Point[]) => (client: InfluxDB) =>
  points.some(({ ordinal }) => ordinal)
    ? client.writePoints(points.map(inNanoseconds), { precision: 'n' })
    : client.writePoints(points, { precision: 'ms' });

/**
 * Writes every point that the server will take. A refusal does not say which points were stored, so each half is
 * sent again until the refused ones stand alone. Writing a point twice changes nothing.
 */
export async function writePoints<P extends Point>(
  server: Server,
  points: P[],
  refused: (point: P, reason: string) => void,
  stop?: AbortSignal,
): Promise<void> {
  try {
    await server.persist(write(points), stop);
  } catch (error) {
    if (!isRefusal(error)) throw server.explain(error);
    if (points.length === 1) return refused(points[0], error.message);
    const half = points.length >> 1;
    await writePoints(server, points.slice(0, half), refused, stop);
    await writePoints(server, points.slice(half), refused, stop);
  }
}

/** Proves the address, the right to write and the database by writing nothing. Creates the database if it may. */
export async function checkWritable(server: Server, database: string, stop?: AbortSignal): Promise<void> {
  const probe = (): Promise<unknown> =>
    server.once(write([]), stop).catch((error: unknown) => {
      // Later versions may refuse an empty body, once they have checked the credentials.
      if (!isRefusal(error)) throw error;
    });
  await probe().catch(async (error: unknown) => {
    if (!(error instanceof ServerError) || error.status !== 404) throw error;
    const create = `CREATE DATABASE ${identifier(database)}`;
    // If it is not allowed, the second probe reports the missing database.
    await server.once((client) => client.queryRaw(create, { method: 'POST' }), stop).catch(() => undefined);
    await probe();
  });
  // Some other server that answers 200 to anything would swallow every point.
  const [{ res, version }] = await server.once((client) => client.ping(30 * SECOND), stop);
  if (res && !version && res.statusCode !== 204 && res.statusCode !== 401)
    throw new ServerError(
      'what answers there is not InfluxDB',
      res.statusCode === 403 ? 400 : res.statusCode,
    );
}
