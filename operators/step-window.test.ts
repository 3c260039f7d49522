import { TestScheduler } from 'rxjs/testing';
import { expect, test } from 'vitest';
import { InputError } from '../records/errors.js';
import { stepWindow } from './step-window.js';

const marbles = (body) => new TestScheduler((actual, expected) => expect(actual).toEqual(expected)).run(body);
const step = (time, counts) => ({
  site: 'default',
  time,
  offset: 0,
  end: time + 10,
  counts: new Map(Object.entries(counts)),
});
const readings = {
  a: { time: 1, zone: 'hall', count: 3 },
  b: { time: 4, zone: 'hall', count: 5 },
  c: { time: 22, zone: 'hall', count: 7 },
};
const steps = { x: step(0, { hall: 5 }), y: step(10, {}), z: step(20, { hall: 7 }) };

test('a step is sent when a later reading arrives, and the last on completion', () => {
  marbles(({ cold, expectObservable }) => {
    const window = cold('-a-b-c----|', readings).pipe(stepWindow({ step: 10 }));
    expectObservable(window).toBe('-----(xy)-(z|)', steps);
  });
});

test('an empty source gives no steps', () => {
  marbles(({ cold, expectObservable }) =>
    expectObservable(cold('--|').pipe(stepWindow({ step: 10 }))).toBe('--|'),
  );
});

test("the source's error passes, and the open step is not sent", () => {
  marbles(({ cold, expectObservable }) => {
    expectObservable(cold('-a-#', readings).pipe(stepWindow({ step: 10 }))).toBe('---#');
  });
});

test('a late reading ends the stream and lets go of the source', () => {
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const source = cold('-c-a-b|', readings);
    expectObservable(source.pipe(stepWindow({ step: 10 }))).toBe('---#', {}, expect.any(InputError));
    expectSubscriptions(source.subscriptions).toBe('^--!');
  });
});

test('unsubscribing lets go of the source, and each subscriber starts afresh', () => {
  marbles(({ cold, expectObservable, expectSubscriptions }) => {
    const source = cold('-b-c----|', readings);
    const window = source.pipe(stepWindow({ step: 10 }));
    expectObservable(window, '^-------!').toBe('---(xy)', steps);
    expectObservable(window, '----^-!').toBe('');
    expectSubscriptions(source.subscriptions).toBe(['^-------!', '----^-!']);
  });
});

test.each([
  [{ step: 'soon' }, /step: must be a duration/],
  [{ step: 0 }, /step: must be a duration/],
  [{}, /step: must be a duration/],
  [{ step: '1h', timezone: 'Mars/Olympus' }, /timezone: must be an IANA/],
  [{ step: '1h', agregate: 'sum' }, /agregate/],
])('bad options %j are named at once', (options, message) => {
  expect(() => stepWindow(options)).toThrow(message);
});

test('a step waits for the lateness, and onReject lets the stream go on', () => {
  const refused = [];
  marbles(({ cold, expectObservable }) => {
    const window = cold('-c-b-a-d-a|', { ...readings, d: { time: 31, zone: 'hall', count: null } }).pipe(
      stepWindow({ step: 10, lateness: 21, onReject: ({ kind }) => refused.push(kind) }),
    );
    expectObservable(window).toBe('-------x--(yzw|)', { ...steps, w: step(30, {}) });
  });
  expect(refused).toEqual(['late']);
});
