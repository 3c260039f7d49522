import { InputError, quote } from '../../records/errors.js';
import { offsetAt } from '../../records/time-text.js';
import type { Link, Move, MoveProbability, SensorCoverage, Zone } from '../../records/zones.js';
import { isTotal, numberBetween, readCount, readFlag, readName, readTime, readZoneName } from './cells.js';
import { COUNT, FROM, TIME, TO, ZONE } from './columns.js';
import { nameOrEmpty, optional, orMissing, readTable, required } from './whole-table.js';

/** Far beyond any map's units, and small enough that squared distances stay finite. */
const MAX_COORDINATE = 1e15;

const from = required(FROM, readName);
const to = required(TO, readName);
const probability = required(['probability', 'prob', 'p'], numberBetween(0, 1));
const coordinate = orMissing(numberBetween(-MAX_COORDINATE, MAX_COORDINATE));

export function readZones(path: string): Promise<Zone[]> {
  return readTable(path, {
    columns: {
      zone: required(ZONE, readZoneName),
      name: optional(['name', 'zone_name', 'station_name', 'label'], nameOrEmpty),
      lat: optional(['lat', 'latitude'], orMissing(numberBetween(-90, 90))),
      lon: optional(['lon', 'longitude', 'lng', 'long'], orMissing(numberBetween(-180, 360))),
      x: optional(['x', 'easting'], coordinate),
      y: optional(['y', 'northing'], coordinate),
      capacity: optional(['capacity'], orMissing(readCount)),
    },
    unique: ['zone'],
    record: (row) => {
      if (isTotal(row.zone))
        throw new InputError(`${quote(row.zone)} looks like a row of totals; remove it, or rename the zone`);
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
  });
}

/**
 * Known moves. With a `timezone`, every offset is that zone's, whatever the text carried, so that a move's
 * hour of the day is on the same clock as the steps. Moves keep no `place`: there may be millions.
 */
export async function readHistory(path: string, { timezone }: { timezone?: string } = {}): Promise<Move[]> {
  // Refuses an unknown zone now, rather than blaming the first row that needs it.
  if (timezone !== undefined) offsetAt(0, timezone);
  return readTable(path, {
    columns: {
      time: optional(
        [...TIME, 'start_time', 'started_at', 'start_date'],
        orMissing((text) => readTime(text, timezone).moments[0]),
      ),
      from,
      to,
      count: optional([...COUNT, 'trips', 'moves', 'flow', 'n'], readCount),
    },
    record: ({ time: moment, from, to, count = 1, site }): Move => {
      let move: Move = { from, to, count };
      if (moment) {
        const offset = timezone === undefined ? moment.offset : offsetAt(moment.time, timezone);
        move = { time: moment.time, offset, from, to, count };
      }
      return site === undefined ? move : { ...move, site };
    },
  });
}

export function readLinks(path: string): Promise<Link[]> {
  return readTable(path, {
    columns: { from, to, oneWay: optional(['one_way', 'directed'], orMissing(readFlag)) },
    record: (row) => row,
  });
}

export function readMatrix(path: string): Promise<MoveProbability[]> {
  return readTable(path, {
    columns: { from, to, probability },
    unique: ['from', 'to'],
    record: (row) => row,
  });
}

export function readSensors(path: string): Promise<SensorCoverage[]> {
  const sensor = ['sensor', 'sensor_id'];
  return readTable(path, {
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
  });
}
