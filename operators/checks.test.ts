import { lastValueFrom, of, toArray } from 'rxjs';
import { expect, test } from 'vitest';
import {
  alerts,
  collectiveFilter,
  diagnose,
  fitModel,
  flowGraph,
  nodeClassifier,
  stepWindow,
} from '../index.js';

const rules = { full: { when: 'occupancy', above: 1 } };
const count = { time: 0, zone: 'hall', count: 3 };
const step = { site: 'default', time: 0, end: 10, offset: 0, counts: new Map([['hall', 3]]) };
const through = (operator, record) => lastValueFrom(of(record).pipe(operator));

test.each([
  [stepWindow, { step: '1h' }],
  [collectiveFilter, {}],
  [fitModel, {}],
  [flowGraph, {}],
  [alerts, { rules }],
  [diagnose, { zones: [] }],
  [nodeClassifier, {}],
])('%o refuses an unknown option at once, in the same words', (operator, options) => {
  expect(() => operator({ ...options, idle: '1m' })).toThrow(/^options: Unrecognized key: "idle"$/);
});

test('a record of the wrong kind is told which operator is missing', async () => {
  for (const operator of [collectiveFilter(), fitModel()])
    await expect(through(operator, count)).rejects.toThrow('put stepWindow');
  for (const operator of [flowGraph(), alerts({ rules })])
    await expect(through(operator, step)).rejects.toThrow('put collectiveFilter');
});

test.each([
  [{ counts: new Map([['hall', NaN]]) }, 'zone "hall" is NaN'],
  [{ counts: new Map([['hall', -1]]) }, 'zone "hall" is -1'],
  [{ counts: new Map([['hall', null]]) }, 'zone "hall" is null'],
  [{ end: undefined }, 'a later end'],
])('a step made by hand is checked: %#', async (change, message) => {
  await expect(through(collectiveFilter(), { ...step, ...change })).rejects.toThrow(message);
});

test("steps on another clock than their model's are warned of", async () => {
  const stepIn = (timezone) => through(stepWindow({ step: '1h', timezone }), count);
  const { model } = await through(fitModel(), await stepIn('Europe/Oslo'));
  const warningsIn = async (timezone) => {
    const estimates = of(await stepIn(timezone)).pipe(collectiveFilter({ model }), toArray());
    return (await lastValueFrom(estimates)).flatMap(({ warnings }) => warnings);
  };
  expect(await warningsIn('Europe/Oslo')).toEqual([]);
  expect(await warningsIn(undefined)).toEqual([expect.stringContaining('time zone Europe/Oslo')]);
});
