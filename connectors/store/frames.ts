import { quote } from '../../records/errors.js';
import { decodeFrame, encodeFrame } from '../../records/frame-codec.js';
import type { FilterFrame, Frame, Frames, SiteKey } from '../../records/frames.js';
import { Damage } from './faults.js';
import { checksum, pack, type Sql, unpack } from './sql.js';

/** A frame is kept in three parts, so that reading a zone's history reads no flows or forecasts. */
const [COUNTS, FLOWS, FORECASTS] = [0, 1, 2];
/** The most times and zone names that are held in memory. */
const MAX_CACHED = 2_000_000;

const NONE = new Float32Array();
const BARE: Frame = {
  ...{ site: '', time: 0, offset: 0, final: false, zones: [], forecasts: [], faults: [] },
  ...{ count: NONE, lower: NONE, upper: NONE, raw: NONE },
  flows: { from: new Int32Array(), to: new Int32Array(), count: NONE },
};

const idOf = ({ filter, site }: SiteKey): string => JSON.stringify([filter, site]);
const damage = ({ site }: SiteKey): Damage => new Damage(`a frame of ${quote(site)} fails its checksum`);

export interface StoredFrames extends Frames {
  /** Works inside a transaction; call its result once that is committed. */
  write(frames: readonly FilterFrame[]): () => void;
}

/**
 * Each site's frames, back to `retention` before its newest. A list of zones is kept once, under its checksum.
 *
 * @param guarded wraps the reads that a frame makes later, when its flows or forecasts are first used
 */
export function openFrames(
  sql: Sql,
  retention: number,
  guarded: <T>(read: () => T) => () => T,
): StoredFrames {
  const series = new Map<string, { readonly id: number; readonly key: SiteKey }>();
  for (const [id, filter, site] of sql.all<[number, Buffer, Buffer]>(
    'SELECT id, CAST(filter AS BLOB), CAST(site AS BLOB) FROM frameSites ORDER BY id',
  )) {
    const key = { filter: unpack(filter), site: unpack(site) };
    series.set(idOf(key), { id, key });
  }

  const cache = new Map<string, readonly unknown[]>();
  let cachedItems = 0;
  function cached<T>(name: string, read: () => readonly T[]): readonly T[] {
    let list = cache.get(name) as readonly T[] | undefined;
    if (list) return list;
    list = read();
    if (cachedItems > MAX_CACHED) {
      cache.clear();
      cachedItems = 0;
    }
    cachedItems += list.length;
    cache.set(name, list);
    return list;
  }

  const sumOf = (id: number, part: number, time: number, layout: Buffer, bytes: Uint8Array): Buffer =>
    checksum(Buffer.from(`${id} ${part} ${time}`), layout, bytes);

  function readPart(key: SiteKey, id: number, part: number, time: number): [Frame, Buffer] | undefined {
    const row = sql.get<[Buffer, Buffer, Buffer]>(
      `SELECT CAST(layout AS BLOB), CAST(checksum AS BLOB), CAST(bytes AS BLOB) FROM frames
       WHERE series = ? AND part = ? AND time = ?`,
      id,
      part,
      time,
    );
    if (!row) return undefined;
    const [layout, sum, bytes] = row;
    if (!sumOf(id, part, time, layout, bytes).equals(sum)) throw damage(key);
    return [decodeFrame(bytes), layout];
  }

  const zonesOf = (key: SiteKey, id: number, layout: Buffer): readonly string[] =>
    cached(`zones ${layout.toString('hex')}`, () => {
      const [zones] =
        sql.get<[Buffer]>(
          'SELECT CAST(zones AS BLOB) FROM layouts WHERE series = ? AND checksum = ?',
          id,
          layout,
        ) ?? [];
      if (!zones || !checksum(zones).equals(layout)) throw damage(key);
      return JSON.parse(zones.toString()) as string[];
    });

  /** Returns whether its list of zones is new. */
  function writeFrame(id: number, frame: Frame): boolean {
    const { time, zones, flows, forecasts } = frame;
    const names = Buffer.from(JSON.stringify(zones));
    const layout = checksum(names);
    const isNew = !sql.get('SELECT 1 FROM layouts WHERE series = ? AND checksum = ?', id, layout);
    if (isNew) sql.run('INSERT INTO layouts VALUES (?, ?, ?)', id, layout, names);
    for (const [part, value] of [
      [COUNTS, { ...frame, zones: [], flows: BARE.flows, forecasts: [] }],
      [FLOWS, { ...BARE, flows }],
      [FORECASTS, { ...BARE, forecasts }],
    ] as const) {
      const bytes = encodeFrame(value);
      const sum = sumOf(id, part, time, layout, bytes);
      sql.run(
        'REPLACE INTO frames VALUES (?, ?, ?, ?, ?, ?, ?)',
        id,
        part,
        time,
        layout,
        sum,
        bytes,
        +frame.final,
      );
    }
    return isNew;
  }

  function writeSeries(id: number, frames: readonly Frame[]): void {
    const [stored] =
      sql.get<[number]>(
        `SELECT time FROM frames WHERE series = ? AND part = ${COUNTS} ORDER BY time DESC LIMIT 1`,
        id,
      ) ?? [];
    const newest = frames.reduce((latest, { time }) => Math.max(latest, time), stored ?? -Infinity);
    const oldest = Math.max(newest - retention, -Number.MAX_VALUE);
    let grew = false;
    for (const frame of frames) if (frame.time >= oldest) grew = writeFrame(id, frame) || grew;
    sql.run(
      `DELETE FROM frames WHERE series = ? AND part IN (${COUNTS}, ${FLOWS}, ${FORECASTS}) AND time < ?`,
      id,
      oldest,
    );
    // A filter that started afresh will never finish the steps that the one before left provisional.
    const settled = frames.reduce((last, { time, final }) => (final ? Math.max(last, time) : last), oldest);
    sql.run('DELETE FROM frames WHERE series = ? AND final = 0 AND time < ?', id, settled);
    if (grew) {
      sql.run(
        `DELETE FROM layouts WHERE series = ?1
         AND checksum NOT IN (SELECT layout FROM frames WHERE series = ?1 AND part = ${COUNTS})`,
        id,
      );
    }
  }

  return {
    sites: () => [...series.values()].map(({ key }) => key),
    times(key) {
      const id = series.get(idOf(key))?.id;
      if (id === undefined) return [];
      const query = `SELECT time FROM frames WHERE series = ? AND part = ${COUNTS} ORDER BY time`;
      return cached(`times ${id}`, () => sql.all<[number]>(query, id).map(([time]) => time));
    },
    at(key, time) {
      const id = series.get(idOf(key))?.id;
      const found = id === undefined || !Number.isFinite(time) ? undefined : readPart(key, id, COUNTS, time);
      if (id === undefined || !found) return undefined;
      const [counts, layout] = found;
      const later = (part: number): (() => Frame) => {
        let read: Frame | undefined;
        return guarded(() => {
          if (read) return read;
          // The step may since have gone, or have been revised with other zones.
          const [frame, itsLayout] = readPart(key, id, part, time) ?? [];
          return (read = frame && itsLayout?.equals(layout) ? frame : BARE);
        });
      };
      const [withFlows, withForecasts] = [later(FLOWS), later(FORECASTS)];
      return {
        ...counts,
        zones: zonesOf(key, id, layout),
        get flows() {
          return withFlows().flows;
        },
        get forecasts() {
          return withForecasts().forecasts;
        },
      };
    },
    write(frames) {
      const groups = new Map<string, { id: number; key: SiteKey; frames: Frame[] }>();
      for (const { filter, frame } of frames) {
        const key = { filter, site: frame.site };
        let group = groups.get(idOf(key));
        if (!group) {
          let id = series.get(idOf(key))?.id;
          if (id === undefined) {
            sql.run('INSERT INTO frameSites VALUES (NULL, ?, ?)', pack(filter), pack(frame.site));
            [id] = sql.get<[number]>('SELECT max(id) FROM frameSites') ?? [0];
          }
          groups.set(idOf(key), (group = { id, key, frames: [] }));
        }
        group.frames.push(frame);
      }
      for (const group of groups.values()) writeSeries(group.id, group.frames);
      return () => {
        for (const [name, { id, key }] of groups) {
          series.set(name, { id, key });
          cachedItems -= cache.get(`times ${id}`)?.length ?? 0;
          cache.delete(`times ${id}`);
        }
      };
    },
  };
}
