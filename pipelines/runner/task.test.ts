import { expect, test } from 'vitest';
import { readOptions } from '../../models/collective/filter.js';
import { filterMachine } from '../../operators/collective-filter.js';
import { DISTRUST } from '../../records/causes.js';
import { Aside } from '../../records/streams.js';
import { countIn, finalsOf, HOUR, ringWalk, START, stepsOf } from '../../test/filtering.js';
import { SILENT } from '../graph.js';
import { Task } from './task.js';

const [ONSET, VERDICT, END] = [12, 13, 18];
const { truth, zones } = ringWalk({ zones: 4, steps: 24, each: 200 });
const withOutage = (reading) => truth.map((step, t) => (t >= ONSET && t < END ? reading(step) : step));
const zeros = withOutage((step) => ({ ...step, z1: 0 }));
const gaps = withOutage(({ z0, z2, z3 }) => ({ z0, z2, z3 }));

/** Blames z1 one step after it died, and clears it before its first good reading. */
const judge = {
  name: 'judge',
  from: ['crowd'],
  outputs: new Map(),
  create: (site) => ({
    push({ time, final }) {
      const t = (time - START) / HOUR;
      const counters = new Map(t === VERDICT ? [['z1', START + ONSET * HOUR]] : []);
      return !final && (t === VERDICT || t === END - 1) ? [new Aside(DISTRUST, { site, counters })] : [];
    },
    flush: () => [],
    save: () => 0,
  }),
};

/** The task is saved and restored after every step. */
function finals(options, kept = () => true) {
  const spec = readOptions({ ...options, provisional: 'latest' });
  const crowd = {
    ...judge,
    name: 'crowd',
    from: ['steps'],
    create: (_, saved) => filterMachine(spec, { saved }),
  };
  const context = {
    stages: [crowd, judge],
    exported: new Set(['crowd']),
    log: SILENT,
    made: new Map(),
    strict: true,
  };
  const states = new Map();
  return stepsOf(zeros).flatMap((step) => {
    const task = new Task('default', context, [...states.values()].filter(kept));
    const made = [...task.feed('steps', step)].flatMap(([, records]) => records);
    for (const state of task.save()) states.set(state.component, state);
    return made.filter(({ final }) => final);
  });
}

const OPTIONS = { zones, lag: 3, warmUp: 8, faults: false, learn: false };
const during = (estimates) => estimates.slice(ONSET, END).map((estimate) => countIn(estimate, 'z1'));

test.each([{}, { method: 'sinkhorn' }, { noise: 'exact' }])(
  'readings that are judged faulty count as missing, back to their onset: %j',
  (more) => {
    const options = { ...OPTIONS, ...more };
    const [found, expected] = [during(finals(options)), during(finalsOf(gaps, options))];
    expect(found).toHaveLength(END - ONSET);
    found.forEach((count, k) => expect(Math.abs(count / expected[k] - 1)).toBeLessThan(0.1));
  },
);

test("a verdict goes with its judge's state", () => {
  const found = during(finals(OPTIONS, ({ component }) => component !== 'judge'));
  expect(found).toEqual(during(finalsOf(zeros, OPTIONS)));
  expect(Math.min(...found)).toBeLessThan(50);
});
