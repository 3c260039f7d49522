import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../records/duration.js';
import { createHead, extendHead, inferStep } from './infer.js';

function infer(times, zones = ['a']) {
  const head = createHead();
  const readings = times.flatMap((time) =>
    zones.map((zone, i) => ({ site: 's', zone, time: time + i, offset: 0, count: 1 })),
  );
  readings.every((reading) => extendHead(head, reading));
  return inferStep(head);
}
const every = (step, length) => Array.from({ length }, (_, i) => i * step);

test.each([7 * MINUTE, HOUR, 3 * DAY])(
  'a regular gap of %d is kept, though zones are read in turn',
  (step) => {
    expect(infer(every(step, 100), ['a', 'b', 'c'])).toEqual({ step, basis: 'regular' });
  },
);

test('a single time gives the default, also when it is repeated', () => {
  expect(infer([5, 5], ['a', 'b'])).toEqual({ step: HOUR, basis: 'default' });
});

test('most rows may be missing', () => {
  expect(infer([0, 2, 3, 6, 8, 9, 11, 15, 17].map((i) => i * HOUR)).step).toBe(HOUR);
});

test('a stray reading just after the first does not set the step', () => {
  expect(infer([0, 1000, ...every(HOUR, 30).slice(1)]).step).toBe(HOUR);
});

test.each([23, 25])('a day of %d hours is a day', (hours) => {
  expect(infer([0, hours * HOUR])).toEqual({ step: DAY, basis: 'regular' });
});

test('monthly readings never share a step', () => {
  expect(infer(every(1, 24).map((month) => Date.UTC(2021, month))).step).toBe(28 * DAY);
});

test('jitter is rounded away', () => {
  const jitters = fc.uniqueArray(fc.integer({ min: -15_000, max: 15_000 }), { minLength: 20, maxLength: 60 });
  fc.assert(
    fc.property(jitters, (jitter) => infer(jitter.map((by, i) => i * 5 * MINUTE + by)).step === 5 * MINUTE),
  );
});

test('nothing past the first 48 steps has a say', () => {
  const head = [0, 1, 2, 3, 47].map((i) => i * HOUR);
  for (const later of [MINUTE, DAY]) {
    expect(infer([...head, ...every(later, 500).map((time) => time + 48 * HOUR)]).step).toBe(HOUR);
  }
});
