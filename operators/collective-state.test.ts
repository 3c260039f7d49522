import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeState, encodeState } from '../connectors/store/codec.js';
import { readOptions } from '../models/collective/filter.js';
import { ringWalk, stepsOf } from '../test/filtering.js';
import { filterMachine } from './collective-filter.js';

const { counts, zones } = ringWalk({ zones: 5, steps: 75, each: 30 });
/** A closed start, a surge, a gap, a new zone and a dead counter. */
const eventful = counts.map((step, t) => {
  if (t < 7) return { z0: 0, z1: 0, z2: 1, z3: 0, z4: 0 };
  return t === 20
    ? {}
    : {
        ...step,
        ...(t === 30 && { z1: 300 }),
        ...(t >= 40 && { late: 9 + (t % 4) }),
        ...(t >= 62 && { z2: 0 }),
      };
});
const steps = stepsOf(eventful);
const reopen = (spec, machine) => filterMachine(spec, { saved: decodeState(encodeState(machine.save())) });

test.each([
  {},
  { lag: 0 },
  { method: 'gcgm-ep', lag: 2 },
  { method: 'sinkhorn', lag: 3 },
  { method: 'nlbp', lag: 1, noise: 'gaussian' },
  { noise: 'exact', lag: 2, history: [{ from: 'z0', to: 'z1', count: 5 }] },
])('a filter that is saved and restored at any steps gives the same bits: %j', (options) => {
  const spec = readOptions({ zones, warmUp: 6, provisional: 'latest', ...options });
  const run = (cuts) => {
    let machine = filterMachine(spec);
    const estimates = steps.flatMap((step, t) => {
      const made = [...machine.push(step)];
      if (cuts(t)) machine = reopen(spec, machine);
      return made;
    });
    return JSON.stringify([...estimates, ...machine.flush()]).split('{"site"');
  };
  const whole = run(() => false);
  expect(run(() => true)).toEqual(whole);
  fc.assert(
    fc.property(fc.nat(74), (cut) => void expect(run((t) => t === cut)).toEqual(whole)),
    { numRuns: 2 },
  );
});

test('a filter that was flushed goes on without sending a step as final twice', () => {
  const spec = readOptions({ zones, warmUp: 6, lag: 3 });
  const first = filterMachine(spec);
  const before = [...steps.slice(0, 15).flatMap((step) => [...first.push(step)]), ...first.flush()];
  const second = reopen(spec, first);
  const after = [
    ...second.flush(),
    ...steps.slice(15, 30).flatMap((step) => [...second.push(step)]),
    ...second.flush(),
  ];
  const finals = [...before, ...after].filter(({ final }) => final);
  expect(finals.map(({ time }) => time)).toEqual(steps.slice(0, 30).map(({ time }) => time));
});
