import { MAX_COUNT, type LocalTime } from '../../records/counts.js';
import { InputError, quote } from '../../records/errors.js';
import type { Move, MoveFeatures, Wind } from '../../records/zones.js';
import { numberBetween, readName, readTime, timeCell, type CellReader } from './cells.js';
import { FROM, headerKey, MOVE_COUNT, MOVE_TIME, repeatedColumn, TIME, TO } from './columns.js';
import { momentPicker } from './repeated-hour.js';
import {
  optional,
  orMissing,
  readTable,
  required,
  type OtherColumn,
  type ReadOptions,
} from './whole-table.js';

// The rows of these tables belong to single steps, so a repeated hour is told apart as it is in the counts.

const MAX_FEATURES = 16;

/** What a data frame or a spreadsheet calls its row numbers. */
const ROW_NUMBERS = 'index';

const from = required(FROM, readName);
const to = required(TO, readName);
const readSigned = numberBetween(-MAX_COUNT, MAX_COUNT);
const momentsIn = ({ timezone }: ReadOptions): CellReader<readonly LocalTime[]> =>
  timeCell((text) => readTime(text, timezone).moments);

/** Counts of moves with noise added, so they may be negative or fractional. */
export function readMoves(path: string, options: ReadOptions = {}): Promise<Move[]> {
  const pick = momentPicker();
  const time = required(MOVE_TIME, momentsIn(options));
  return readTable(
    path,
    {
      columns: { time, from, to, count: required(MOVE_COUNT, readSigned) },
      unique: ['time', 'from', 'to'],
      record: (row): Move => ({ ...row, ...pick(row.time, row.site, `${row.from}\n${row.to}`) }),
    },
    options,
  );
}

/** Every column besides the move, its time and its site is a feature, named by its header. */
export function readFeatures(path: string, options: ReadOptions = {}): Promise<MoveFeatures[]> {
  const pick = momentPicker();
  const time = optional(TIME, orMissing(momentsIn(options)));
  let readValues: (cells: readonly string[]) => MoveFeatures['values'];
  return readTable(
    path,
    {
      columns: { time, from, to },
      unique: ['time', 'from', 'to'],
      others: (others, columns) => {
        // A first column without a name holds row numbers.
        const own = others.filter(({ name, index }) => name !== '' || index > 0);
        columns.numbers(
          own.map(({ index }) => index),
          'any',
        );
        readValues = featureReader(own);
      },
      record: ({ time: moments, ...row }, cells): MoveFeatures => ({
        ...row,
        ...(moments && { time: pick(moments, row.site, `${row.from}\n${row.to}`).time }),
        values: readValues(cells),
      }),
    },
    options,
  );
}

function featureReader(
  columns: readonly OtherColumn[],
): (cells: readonly string[]) => Record<string, number> {
  const features = columns.filter(({ name }) => name !== '');
  const unnamed = columns.filter(({ name }) => name === '');
  if (features.length === 0)
    throw new InputError('there is no feature; add a column of numbers beside from,to');
  if (features.length > MAX_FEATURES) {
    throw new InputError(`there are ${features.length} features, more than the limit of ${MAX_FEATURES}`);
  }
  const keys = features.map(({ name }) => headerKey(name));
  features.forEach(({ name }, k) => {
    if (keys.indexOf(keys[k]) < k) throw repeatedColumn(name);
    if (keys[k] === ROW_NUMBERS) {
      throw new InputError(
        `the column ${quote(name)} looks like row numbers; remove it, or rename it if it is a feature`,
      );
    }
  });
  const labels = features.map(({ name }) => `feature ${quote(name)}`);
  return (cells) => {
    const stray = unnamed.find(({ index }) => cells[index] !== '')?.index;
    if (stray !== undefined) {
      throw new InputError(
        `column ${stray + 1} holds ${quote(cells[stray])} but has no name; name or remove it`,
      );
    }
    return Object.fromEntries(
      features.map(({ name, index }, k) => [name, readSigned(cells[index], labels[k])]),
    );
  };
}

export function readWind(path: string, options: ReadOptions = {}): Promise<Wind[]> {
  const pick = momentPicker();
  return readTable(
    path,
    {
      columns: {
        time: required(TIME, momentsIn(options)),
        east: required(['east', 'eastward', 'u'], readSigned),
        north: required(['north', 'northward', 'v'], readSigned),
      },
      unique: ['time'],
      record: (row): Wind => ({ ...row, time: pick(row.time, row.site).time }),
    },
    options,
  );
}
