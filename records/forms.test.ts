import fc from 'fast-check';
import { DateTime } from 'luxon';
import { describe, expect, test } from 'vitest';
import { InputError } from './errors.js';
import { cleanNumber, createNumberSurvey, looksLikeNumber } from './number-forms.js';
import { cleanTime, createClockSurvey, createTimeSurvey, joinTime, looksLikeTime } from './time-forms.js';
import { formatTime, parseTime } from './time-text.js';

/** The form goes through JSON, as it does in a checkpoint. */
function settle(survey, cells, hints = {}) {
  cells.forEach((cell, i) => survey.see(cell, i + 2));
  return JSON.parse(JSON.stringify(survey.settle({ source: 'a.csv', ...hints })));
}

function times(cells, hints = {}) {
  const form = settle(createTimeSurvey(), cells, hints);
  return cells.map((cell) => parseTime(cleanTime(cell, form)));
}

function numbers(cells, hints = {}) {
  const form = settle(createNumberSurvey(), cells, hints);
  return cells.map((cell) => cleanNumber(cell, form));
}

function unlessRefused(read) {
  try {
    return read();
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

const shown = (cells, hints = {}) => times(cells.split('|'), hints).map((time) => time && formatTime(time));
const series = (start, count, step) =>
  Array.from({ length: count }, (_, i) =>
    DateTime.fromISO(start, { zone: 'utc' }).plus({ minutes: i * step }),
  );

describe('times', () => {
  test.each(
    `15/03/2024 14:30|3/15/24 2:30 PM|15.3.2024 14.30|15. 3. 2024 14:30|15 03 2024 14h30|2024.03.15 14:30
    |3/15/2024, 2:30:00\u202fp.m.|15/03/2024 2:30 p. m.|15-Mar-24 14:30|15MAR2024:14:30:00|14:30 15/03/2024
    |Friday, March 15th, 2024 at 2:30pm|Fri, 15 Mar 2024 14:30:00 +0000|Fri Mar 15 14:30:00 UTC 2024
    |Fri Mar 15 2024 15:30:00 GMT+0100 (Central European Standard Time)|Freitag, 15. März 2024 um 14:30 Uhr
    |15 de marzo de 2024, 14:30|ven. 15 mars 2024 à 14 h 30|2024-03-15 15:30 GMT+1|2024-03-15 10:30 EDT
    |2024-03-15T15:30+01:00[Europe/Oslo]|2024-03-15T15:30[Europe/Oslo]|202403151430|20240315143000|20240315 1430
    |20240315T143000Z|15032024 14:30|1710513000|1710513000000|1710513000000000|1710513000000000000
    |1.710513000e9|45366.6041667|45366,60417|45366.6042`.split(/\s*\|/),
  )('reads %j', (text) => {
    expect(looksLikeTime(text)).toBe(true);
    expect(times([text])[0]?.time).toBe(Date.UTC(2024, 2, 15, 14, 30));
  });

  test.each([
    ['3/15/2024 12:00 AM|3/15/2024 12 PM', '2024-03-15T00:00:00Z|2024-03-15T12:00:00Z'],
    ['31/12/99 24:00', '2000-01-01T00:00:00Z'],
    ['15/03/2024|15/03/2024 01:00', '2024-03-15T00:00:00Z|2024-03-15T01:00:00Z'],
    ['45366|45366.04167', '2024-03-15T00:00:00Z|2024-03-15T01:00:00Z'],
    ['2024-03|04/2024|May 2024', '2024-03-01T00:00:00Z|2024-04-01T00:00:00Z|2024-05-01T00:00:00Z'],
    ['01.02.2024|01.03.2024', '2024-02-01T00:00:00Z|2024-03-01T00:00:00Z'],
    ['2024010112', '2024-01-01T12:00:00Z'],
    ['1.710513e+09|1.7105166e+09', '2024-03-15T14:30:00Z|2024-03-15T15:30:00Z'],
    ['2024-03-15 09:00-10:00|2024-03-15 10:00-11:00', '2024-03-15T09:00:00Z|2024-03-15T10:00:00Z'],
    ['2024-03-15 09:00-10:00|2024-03-15 10:00-10:00', '2024-03-15T09:00:00-10:00|2024-03-15T10:00:00-10:00'],
  ])('reads the column %s', (cells, expected) => expect(shown(cells).join('|')).toBe(expected));

  test.each([
    ['01/03/2024 09:00|01/03/2024 10:00', /a.csv, line 2: .*"01\/03\/2024 09:00".*--date-order dmy or mdy/],
    ['01/01/2024|01/02/2024|01/03/2024', /--date-order/],
    ['1/3/2024 9:00 AM', /AM and PM suggest mdy/],
    ['24-03-15|24-03-16', /--date-order dmy or ymd/],
    ['13/01/2024|01/14/2024', /"13\/01\/2024" on line 2 and "01\/14\/2024" on line 3/],
    ['27-02-24|28-02-24|30-02-24', /line 4/],
    ['45294|45325|13/03/2024|14/03/2024', /swapped/],
    ['0|1|2', /line 2: the time "0" is a plain number/],
    ['28800|32400|36000', /plain number/],
    ['1.71051E+12|1.71052E+12', /lost digits/],
    ['2.02403E+11', /lost digits/],
    ['2403150900|2403151000|2403151100|2403151200|2403151300|2403151400', /or a date/],
    ['2024010123|2024010125', /mix/],
    ['2024-03-15 14:30 CST', /--timezone/],
    ['2024-10-27T02:30[Europe/Oslo]', /clock change/],
  ])('refuses the column %s', (cells, message) => expect(() => shown(cells)).toThrow(message));

  test.each(['Total 15/03/2024', '31/02/2024', '15/03/2024 13:00 AM', '15 Foo 2024', '15/03/2024 14:30 XYZ'])(
    'leaves %j unreadable',
    (text) => expect(shown(text)).toEqual([undefined]),
  );

  test('the flag settles a column, but cannot overrule it', () => {
    expect(shown('01/03/2024', { dateOrder: 'mdy' })).toEqual(['2024-01-03T00:00:00Z']);
    expect(() => shown('13/03/2024', { dateOrder: 'mdy' })).toThrow(/cannot be month first/);
    expect(() => cleanTime('01/03/2024', {})).toThrow(/--date-order/);
  });

  test.each(['dd/MM/yyyy HH:mm', 'M/d/yy h:mm a', 'yy-MM-dd HH:mm', 'yy/MM/dd HH:mm'])(
    'five days of hours settle %s, with a note',
    (format) => {
      const truth = series('2024-03-01', 120, 60);
      const cells = truth.map((time) => time.toFormat(format));
      expect(times(cells).map((time) => time.time)).toEqual(truth.map(Number));
      expect(settle(createTimeSurvey(), cells).note).toMatch(/regular series/);
    },
  );

  test.each(['dd-MM-yy', 'yy-MM-dd'])('a week of days settles %s', (format) => {
    const truth = series('2024-03-15', 7, 1440);
    expect(times(truth.map((time) => time.toFormat(format))).map((time) => time.time)).toEqual(
      truth.map(Number),
    );
  });

  test('a series in any form is read as it was meant, or refused', () => {
    const dates = `dd/MM/yyyy|M/d/yyyy|dd-MM-yyyy|MM-dd-yy|d.M.yy|dd/MM/yy|M/d/yy|yy-MM-dd|dd-MM-yy|yyyy/M/d
      |d MMM yyyy|ccc, dd MMM yyyy|MMMM d, yyyy|dd-MMM-yy|yyyyMMdd`.split(/\s*\|/);
    let read = 0;
    fc.assert(
      fc.property(
        fc.constantFrom(...dates),
        fc.constantFrom('HH:mm', 'H:mm:ss', 'h:mm a', 'HH.mm', "H'h'mm", 'HH:mm:ss ZZZ'),
        fc.integer({ min: 0, max: 300_000 }).map((hours) => new Date(8e11 + hours * 3.6e6).toISOString()),
        fc.constantFrom(15, 360, 1440, 10_080),
        fc.integer({ min: 1, max: 16 }),
        (date, clock, start, step, count) => {
          const truth = series(start.slice(0, 16), count, step);
          const found = unlessRefused(() => times(truth.map((time) => time.toFormat(`${date} ${clock}`))));
          if (!found) return;
          read++;
          expect(found.map((time) => time?.time)).toEqual(truth.map(Number));
        },
      ),
      { numRuns: 300 },
    );
    expect(read).toBeGreaterThan(200);
  });

  test.each('en-GB en-US de fr es it pt nl sv nb da fi pl cs'.split(' '))(
    'reads what Intl writes in %s',
    (locale) => {
      for (const dateStyle of ['long', 'medium'] as const) {
        const format = new Intl.DateTimeFormat(locale, { dateStyle, timeStyle: 'short', timeZone: 'UTC' });
        const truth = Array.from({ length: 12 }, (_, month) =>
          Date.UTC(2024, month, 14 + month, month * 2, 5),
        );
        const cells = truth.map((time) => format.format(time));
        expect(times(cells).map((time, i) => time?.time ?? cells[i])).toEqual(truth);
      }
    },
  );
});

describe('a column of clocks', () => {
  function joined(date, clocks) {
    const form = settle(createClockSurvey(), clocks.split('|'));
    return shown(
      clocks
        .split('|')
        .map((clock) => joinTime(date, clock, form))
        .join('|'),
    );
  }

  test.each([
    ['0|9|23', '00:00|09:00|23:00'],
    ['1|9|24', '00:00|08:00|23:00'],
    ['0|30|930|2300', '00:00|00:30|09:30|23:00'],
    ['9:30|9 AM|12 am|1899-12-30T14:00:00', '09:30|09:00|00:00|14:00'],
    ['09:00-10:00|23:00 - 00:00|1-2 pm|11-12 pm', '09:00|23:00|13:00|11:00'],
    ['0|0,041666667|0.5', '00:00|01:00|12:00'],
    ['9|9.15|9.3', '09:00|09:15|09:30'],
    ['9.25|9.5|9.75', '09:15|09:30|09:45'],
  ])('%s', (clocks, expected) => {
    for (const date of ['15/03/2024', '45366', '20240315', '2024-03-15T00:00:00Z', '3/15/2024 12:00:00 AM'])
      expect(joined(date, clocks)).toEqual(expected.split('|').map((clock) => `2024-03-15T${clock}:00Z`));
  });

  test.each([
    ['2024-03-15', '0|24', /line 2 and "24" on line 3/],
    ['2024-03-15', '1|25', /time of day "25"/],
    ['2024-03-15', 'soon', /time of day "soon"/],
    ['2024-03-14T23:00Z', '5', /disagree/],
  ])('refuses %s with %s', (date, clocks, message) => expect(() => joined(date, clocks)).toThrow(message));
});

describe('numbers', () => {
  test.each([
    ['1,5|1.234|\u22122', {}, '1.5|1234|-2'],
    ["1 234,5|1\u00a0234|1'234|12.345.678", {}, '1234.5|1234|1234|12345678'],
    ['12,34,567|1,234', {}, '1234567|1234'],
    ['0,125|1,234', {}, '0.125|1.234'],
    ['1.234|5', { delimiter: 'comma', counts: true }, '1.234|5'],
    ['987|1.234', { delimiter: 'semicolon', counts: true }, '987|1234'],
    ['987|1,234', { delimiter: 'comma', counts: true }, '987|1234'],
    ['59,912', { small: true }, '59.912'],
    ['1,234', { elsewhere: 'comma' }, '1.234'],
    ['1,234', { decimal: 'point' }, '1234'],
    ['12,5 %|7%', { percent: true }, '0.125|0.07'],
    ['7%|1,2,3|12 34|NA', {}, '7%|1,2,3|12 34|NA'],
  ])('reads %s given %j', (cells, hints, expected) =>
    expect(numbers(cells.split('|'), hints).join('|')).toBe(expected),
  );

  test.each([
    ['1,234|2,345', {}, /line 2: .*"1,234".*--decimal/],
    ['1.234|2000|5', { delimiter: 'semicolon', counts: true }, /--decimal/],
    ['987|1.012', { delimiter: 'comma', counts: true }, /--decimal/],
    ['1.5|2,5', {}, /line 2 and "2,5" on line 3/],
    ['1.5', { decimal: 'comma' }, /does not have a decimal comma/],
  ])('refuses %s given %j', (cells, hints, message) =>
    expect(() => numbers(cells.split('|'), hints)).toThrow(message),
  );

  test('what Intl writes is read as it was meant, or refused', () => {
    const formats = 'en de fr de-CH en-IN sv es'.split(' ').map((locale) => new Intl.NumberFormat(locale));
    const value = fc
      .tuple(fc.oneof(fc.integer({ min: -9999, max: 99_999 }), fc.integer()), fc.constantFrom(1, 10, 1000))
      .map(([digits, scale]) => digits / scale);
    let read = 0;
    fc.assert(
      fc.property(
        fc.constantFrom(...formats),
        fc.array(value, { minLength: 1, maxLength: 5 }),
        (format, values) => {
          const found = unlessRefused(() => numbers(values.map(format.format)));
          if (!found) return;
          read++;
          expect(found.map(Number)).toEqual(values);
        },
      ),
      { numRuns: 400 },
    );
    expect(read).toBeGreaterThan(300);
  });
});

test('odd and huge cells are read, left alone or refused, and never crash', () => {
  const piece = fc.constantFrom(
    ...`0|1|12|24|31|99|2024|45366|1710513000|/|-|.|,|:| |T|e|e99|+|%|'|h|pm|Mar|Fri|Z|[|]|[a/b]|\u202f`.split(
      '|',
    ),
  );
  const cell = fc.oneof(
    fc.array(piece, { maxLength: 12 }).map((pieces) => pieces.join('')),
    fc.array(piece, { maxLength: 5 }).map((pieces) => `15/03/2024 1${pieces.join('')}`),
    fc.tuple(piece, fc.constantFrom(30, 60, 99, 50_000)).map(([text, count]) => `${text.repeat(count)}!`),
  );
  fc.assert(
    fc.property(fc.array(cell, { minLength: 2, maxLength: 3 }), (cells) => {
      unlessRefused(() => times(cells))?.forEach((time) => expect(time?.time).not.toBeNaN());
      unlessRefused(() => joinTime(cells[0], cells[1], settle(createClockSurvey(), cells)));
      expect(joinTime(cells[0], cells[1])).toBeTypeOf('string');
      unlessRefused(() => numbers(cells))?.forEach((clean, i) =>
        looksLikeNumber(cells[i]) ? expect(Number(clean)).not.toBeNaN() : expect(clean).toBe(cells[i]),
      );
    }),
    { numRuns: 500 },
  );
});
