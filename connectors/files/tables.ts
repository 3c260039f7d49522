import { InputError, quote } from '../../records/errors.js';
import { offsetAt } from '../../records/time-text.js';
import { MAX_ZONES } from '../../records/zones.js';
import type { Link, Move, MoveProbability, SensorCoverage, Zone } from '../../records/zones.js';
import {
  isMissingCount,
  isTotal,
  numberBetween,
  readCount,
  readFlag,
  readName,
  readTime,
  readZoneName,
  timeCell,
} from './cells.js';
import { FROM, MOVE_COUNT, MOVE_TIME, TO, ZONE } from './columns.js';
import { zoneRank } from './counts/names.js';
import { nameOrEmpty, optional, orMissing, readTable, required, type ReadOptions } from './whole-table.js';

/** Far beyond any map's units, and small enough that squared distances stay finite. */
const MAX_COORDINATE = 1e15;

const from = required(FROM, readName);
const to = required(TO, readName);
const probability = required(['probability', 'prob', 'p'], numberBetween(0, 1, 'shares'));
const coordinate = orMissing(numberBetween(-MAX_COORDINATE, MAX_COORDINATE));

const countOrNaN = Object.assign(
  (text: string, what: string): number => (isMissingCount(text) ? NaN : readCount(text, what)),
  { takes: readCount.takes },
);

const NAME = [
  'name',
  ...['zone', 'station', 'location', 'site'].map((kind) => `${kind}_name`),
  'label',
  'sensor_description',
  'sensor_name',
  'description',
];

/** The column that a counts file would take for its zones. */
function likeliestZone(header: readonly string[]): number | undefined {
  const ranks = header.map((name) => zoneRank(name) ?? Infinity);
  const best = ranks.reduce((least, rank) => Math.min(least, rank));
  return best === Infinity ? undefined : ranks.indexOf(best);
}

export function readZones(path: string, options?: ReadOptions): Promise<Zone[]> {
  const sizes = new Map<string | undefined, number>();
  return readTable(
    path,
    {
      columns: {
        zone: { ...required(ZONE, readZoneName), otherwise: likeliestZone },
        name: optional(NAME, nameOrEmpty),
        lat: optional(
          ['lat', 'latitude', 'breitengrad', 'latitud', 'latitudine'],
          orMissing(numberBetween(-90, 90, 'small')),
        ),
        lon: optional(
          ['lon', 'longitude', 'lng', 'long', 'längengrad', 'longitud', 'longitudine'],
          orMissing(numberBetween(-180, 360, 'small')),
        ),
        x: optional(['x', 'easting'], coordinate),
        y: optional(['y', 'northing'], coordinate),
        capacity: optional(['capacity'], orMissing(readCount)),
        gateway: optional(['gateway'], nameOrEmpty),
        power: optional(['power'], nameOrEmpty),
      },
      unique: ['zone'],
      assumed: (has) => [
        !has('lat') && !has('x') && 'with no "lat,lon" or "x,y" columns, zones have no position',
      ],
      record: (row) => {
        const size = (sizes.get(row.site) ?? 0) + 1;
        if (size > MAX_ZONES)
          throw new InputError(
            `a site may have at most ${MAX_ZONES} zones; list only those that are counted`,
          );
        sizes.set(row.site, size);
        if (isTotal(row.zone))
          throw new InputError(
            `${quote(row.zone)} looks like a row of totals; remove it, or rename the zone`,
          );
        for (const [a, b] of [
          ['lat', 'lon'],
          ['x', 'y'],
        ] as const) {
          if ((row[a] === undefined) !== (row[b] === undefined)) {
            const [given, missing] = row[a] === undefined ? [b, a] : [a, b];
            throw new InputError(`the position has "${given}" but no "${missing}"; give both or neither`);
          }
        }
        return row;
      },
    },
    options,
  );
}

/**
 * Known moves. With a `timezone`, every offset is that zone's, whatever the text carried, so that a move's
 * hour of the day is on the same clock as the steps. Moves keep no `place`: there may be millions.
 */
export async function readHistory(path: string, options: ReadOptions = {}): Promise<Move[]> {
  const { timezone, note } = options;
  const moves = await readTable(
    path,
    {
      columns: {
        time: optional(MOVE_TIME, orMissing(timeCell((text) => readTime(text, timezone).moments[0]))),
        from,
        to,
        count: optional(MOVE_COUNT, countOrNaN),
      },
      assumed: (has) => [
        !has('count') && 'with no "count" column, each row is one move',
        !has('time') && 'with no "time" column, the moves hold at every hour',
      ],
      record: ({ time: moment, from, to, count = 1, site }): Move => {
        let move: Move = { from, to, count };
        if (moment) {
          const offset = timezone === undefined ? moment.offset : offsetAt(moment.time, timezone);
          move = { time: moment.time, offset, from, to, count };
        }
        return site === undefined ? move : { ...move, site };
      },
    },
    options,
  );
  const counted = moves.filter(({ count }) => !Number.isNaN(count));
  if (counted.length === 0) throw new InputError('every count is missing', { source: path });
  if (counted.length < moves.length)
    note?.(`rows with a missing count were left out: ${moves.length - counted.length}`);
  return counted;
}

export function readLinks(path: string, options?: ReadOptions): Promise<Link[]> {
  return readTable(
    path,
    {
      columns: { from, to, oneWay: optional(['one_way', 'directed'], orMissing(readFlag)) },
      assumed: (has) => [!has('oneWay') && 'with no "one_way" column, every link works both ways'],
      record: (row) => row,
    },
    options,
  );
}

export function readMatrix(path: string, options?: ReadOptions): Promise<MoveProbability[]> {
  return readTable(
    path,
    {
      columns: { from, to, probability },
      unique: ['from', 'to'],
      record: (row) => row,
    },
    options,
  );
}

export function readSensors(path: string, options?: ReadOptions): Promise<SensorCoverage[]> {
  const sensor = ['sensor', 'sensor_id'];
  return readTable(
    path,
    {
      columns: {
        sensor: required(sensor, readZoneName),
        zone: required(
          ZONE.filter((alias) => !sensor.includes(alias) && alias !== 'id'),
          readZoneName,
        ),
        probability,
      },
      unique: ['sensor', 'zone'],
      record: (row) => row,
    },
    options,
  );
}
