import { expect, test, vi } from 'vitest';
import { decodeState, encodeState } from '../../connectors/store/codec.js';
import { FRAMES } from '../../records/frames.js';
import { Aside } from '../../records/streams.js';
import { ringWalk, stepsOf } from '../../test/filtering.js';
import { frameAt } from '../../test/small-frame.js';
import { collectiveFilterComponent as component } from '../components/collective-filter.js';
import { frameFlows, frameOf } from './frames.js';
import { SILENT } from '../graph.js';
import { WaitingFrames } from '../runner/waiting-frames.js';

const { counts } = ringWalk({ zones: 4, steps: 14, each: 30 });
/** With a gap, and a zone that comes late. */
const steps = stepsOf(counts.map((step, t) => (t === 8 ? {} : { ...step, ...(t > 9 && { late: t }) })));

async function run(options, wanted, restoring = false) {
  const context = { name: 'crowd', log: SILENT, wanted: new Set(wanted) };
  const create = await component.prepare(component.options.parse({ warmUp: 5, ...options }), context);
  let machine = create('default', undefined);
  const byStep = steps.map((step) => {
    if (restoring) machine = create('default', decodeState(encodeState(machine.save())));
    return [...machine.push(step)];
  });
  const all = [...byStep.flat(), ...machine.flush()];
  const framesOf = (out) => out.filter((one) => one instanceof Aside).map(({ record }) => record.frame);
  return {
    estimates: all.filter((one) => !(one instanceof Aside)),
    frames: framesOf(all),
    byStep: byStep.map(framesOf),
  };
}

test.each([
  [{ lag: 3 }, 'flows'],
  [{ lag: 0 }, ''],
  [{ lag: 1, noise: 'exact' }, 'flows'],
  [{ lag: 2, method: 'nlbp' }, ''],
])('frames change no estimate, and outlive a restore: %j', async (options, read) => {
  const [plain, framed] = [await run(options, [read]), await run(options, [read, FRAMES])];
  expect(plain.frames).toEqual([]);
  expect(framed.estimates).toEqual(plain.estimates);
  expect((await run(options, [read, FRAMES], true)).frames).toEqual(framed.frames);

  const finals = plain.estimates.filter(({ final }) => final);
  steps.forEach(({ time, counts: raw }, t) => {
    const versions = framed.frames.filter((frame) => frame.time === time);
    expect(versions.findIndex(({ final }) => final)).toBe(versions.length - 1);
    for (const frame of versions) expect([...frame.raw]).toEqual(frame.zones.map((z) => raw.get(z) ?? NaN));
    expect([...versions.at(-1).count]).toEqual(finals[t].occupancy.map(({ count }) => Math.fround(count)));
    expect(framed.byStep[t].some((frame) => frame.time === time)).toBe(true);
    const before = framed.byStep[t].findLast((frame) => frame.time === steps[t - 1]?.time);
    if (t > 0 && options.lag > 0) expect(before.flows.count.length).toBeGreaterThan(0);
  });
});

test("a fault goes by its zone's index, a large count keeps its digits, and a sensor is no zone", () => {
  const estimate = (noise) => ({
    occupancy: ['a', 'b'].map((zone) => ({ zone, count: 123_456_789, lower: 0, upper: 1 })),
    surprises: [{}, { zone: 'a', fault: 'stuck' }, { zone: 'b' }],
    ...{ flows: [], forecasts: [], assumptions: { noise } },
  });
  const raw = new Map([['a', 3]]);
  expect(frameOf(estimate('poisson'), raw)).toMatchObject({
    count: Float64Array.of(123_456_789, 123_456_789),
    raw: Float32Array.of(3, NaN),
    faults: [{ zone: 0, fault: 'stuck' }],
  });
  expect(frameOf(estimate('sensors'), raw)).toMatchObject({ raw: Float32Array.of(NaN, NaN), faults: [] });
});

test('the largest flows are kept, without the stays, and all are summed', () => {
  const all = Array.from({ length: 3000 }, (_, i) => ({ from: 'a', to: 'outside', count: (i * 7) % 3000 }));
  const { flows, moves } = frameFlows([...all, { from: 'a', to: 'a', count: 1e6 }], new Map([['a', 0]]));
  expect([...flows.count]).toEqual(Array.from({ length: 2000 }, (_, i) => 2999 - i));
  expect([flows.from[0], flows.to[0], moves]).toEqual([0, -1, (2999 * 3000) / 2]);
});

test('frames that wait are replaced by later versions, and past the limit the oldest go', () => {
  const log = { warn: vi.fn() };
  const waiting = new WaitingFrames(log, 40_000);
  for (let value = 0; value < 100; value++) waiting.add({ filter: 'f', frame: frameAt(1, { value }) });
  expect(waiting.take().map(({ frame }) => frame.moves)).toEqual([99]);
  expect(log.warn).not.toHaveBeenCalled();
  for (let time = 0; time < 100; time++) waiting.add({ filter: 'f', frame: frameAt(time) });
  const times = waiting.take().map(({ frame }) => frame.time);
  expect([times[0] > 80, times.at(-1), log.warn.mock.calls.length]).toEqual([true, 99, 1]);
});
