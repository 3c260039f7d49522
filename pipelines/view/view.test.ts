import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openStore } from '../../connectors/store/store.js';
import { thinned } from '../../models/places/outlines.js';
import { scratchFiles } from '../../test/scratch-files.js';
import { frameAt } from '../../test/small-frame.js';
import { pipeline } from '../builder.js';
import { SILENT } from '../graph.js';
import { createStatus } from '../runner/runner.js';
import { readShapes } from './shapes.js';
import { openView } from './view.js';

const folder = scratchFiles().folder();
const file = (name, text) => (writeFileSync(join(folder, name), text), join(folder, name));
const box = (x, y, side) =>
  [0, 1, 3, 2, 0].map((corner) => [x + side * (corner & 1), y + side * (corner >> 1)]);
const polygons = (name, features) =>
  file(name, JSON.stringify({ type: 'FeatureCollection', features: Object.entries(features).map(feature) }));
const feature = ([id, rings]) => ({
  id,
  geometry: { type: 'MultiPolygon', coordinates: rings.map((ring) => [ring]) },
});
const KEY = { filter: 'crowd', site: 'default' };

async function open(points, showing = {}, retention = Infinity) {
  const built = pipeline({ dashboard: { port: 0 } });
  const phones = built.source('phones', { type: 'file', path: file('phones.csv', '') });
  const counts = built.operator('counts', { type: 'pointsToZones', from: phones, step: '1h', ...points });
  const steps = built.operator('steps', { type: 'stepWindow', from: counts, step: '1h' });
  built.operator('crowd', { type: 'collectiveFilter', from: steps });
  const [store, status] = [openStore({ retention }), createStatus('test')];
  onTestFinished(() => store.close());
  status.keptStreams.add('watch');
  return openView(built.plan(), store, status, SILENT, showing);
}
const adding = (frame, alerts = []) => ({
  states: [],
  results: [{ stream: 'watch', rows: alerts }],
  frames: [{ filter: 'crowd', frame }],
});

test('subscribers hear only of what is committed, and one that throws harms nobody', async () => {
  const { view, store } = await open({ h3: 7 }, { truth: () => new Map([['b', 4]]) });
  const listener = vi.fn(() => view.frames.times(KEY));
  view.subscribe(() => JSON.parse(''));
  const stop = view.subscribe(listener);
  expect(() => store.commit(adding({ ...frameAt(0), raw: undefined }, [{ time: 0 }]))).toThrow();
  store.commit(adding(frameAt(1), [{ time: 1 }]));
  expect([...view.alerts()]).toEqual([{ time: 1 }]);
  stop();
  store.commit(adding(frameAt(2), [{ time: 2 }]));
  const frame = { ...frameAt(1), truth: Float32Array.of(NaN, 4, NaN) };
  expect(listener.mock.calls).toEqual([[{ frames: [{ filter: 'crowd', frame }], alerts: [{ time: 1 }] }]]);
  expect(listener).toHaveReturnedWith([1]);
  expect([...view.alerts()]).toEqual([{ time: 1 }, { time: 2 }]);
});

test('an alert is listed for as long as it fires, whatever the retention', async () => {
  const { view, store } = await open({ h3: 7 }, {}, 5);
  const event = (id, time, status) => ({ id, time, status });
  store.commit(adding(frameAt(1), [event('a', 1, 'firing'), event('b', 1, 'firing')]));
  store.commit(adding(frameAt(20), [event('b', 20, 'resolved')]));
  expect([...view.alerts()]).toEqual([event('a', 1, 'firing'), event('b', 20, 'resolved')]);
  store.commit(adding(frameAt(21), [event('a', 21, 'resolved')]));
  expect([...view.alerts()].map(({ status }) => status)).toEqual(['resolved', 'resolved']);
});

test('an H3 cell has its place as soon as it is reached', async () => {
  const { view, store } = await open({ h3: 7 });
  expect(view.shapes(KEY)).toEqual([]);
  // The cell and centre of the example in h3-js's README.
  store.commit(adding(frameAt(1, { zones: ['87283472bffffff'] })));
  const [{ lat, lon, outline }] = view.shapes(KEY);
  expect([lat, lon, outline[0][0].length]).toEqual([
    expect.closeTo(37.3517, 3),
    expect.closeTo(-122.0503, 3),
    7,
  ]);
  expect(view.shapes(KEY)).toBe(view.shapes(KEY));
});

test('the polygons of a pointsToZones, and what a source tells, reach the map', async () => {
  const rings = [box(0, 0, 1), box(10, 50, 2)];
  const { view, describe } = await open({ polygons: polygons('park.json', { park: rings }) });
  const park = { zone: 'park', lon: 11, lat: 51, outline: rings.map((ring) => [ring]) };
  expect(view.shapes(KEY)).toEqual([park]);
  describe('phones', [{ zone: 'park', name: 'The Park' }]);
  expect(view.shapes(KEY)).toEqual([{ ...park, name: 'The Park' }]);
});

test('a later zones file goes first, a site has only its own rows, and x,y make outlines a plan', async () => {
  const shapes = await readShapes({
    zones: [
      file('own.csv', 'zone,name,lat,lon,site\nbar,Bar,1,2,a\nbar,Pub,3,4,b\n'),
      file('map.csv', 'zone,x,y,site\nbar,5,6,a\n'),
    ],
    outlines: polygons('plan.json', { hall: [box(0, 0, 4)] }),
  });
  const outline = [[box(0, 0, 4)]];
  expect(shapes('a')).toEqual([
    { zone: 'bar', name: 'Bar', x: 5, y: 6 },
    { zone: 'hall', x: 2, y: 2, outline },
  ]);
  expect(shapes('b')).toEqual([
    { zone: 'bar', name: 'Pub', lat: 3, lon: 4 },
    { zone: 'hall', lon: 2, lat: 2, outline },
  ]);
});

test('outlines are thinned to the limit, and stay closed', () => {
  const circle = Array.from({ length: 1000 }, (_, i) => [Math.cos(i / 159.2), Math.sin(i / 159.2)]);
  const [[[ring]], speck] = thinned([[[[...circle, circle[0]]]], [[box(5, 5, 0)]]], 100);
  expect(ring.length).toBeGreaterThan(30);
  expect(ring.length).toBeLessThanOrEqual(100);
  expect([ring.at(-1), speck]).toEqual([ring[0], []]);
});

test('a second source beside a kafka one is refused before the run', () => {
  const built = pipeline();
  built.source('topic', { type: 'kafka', brokers: ['127.0.0.1:1'], topic: 'counts' });
  built.source('more', { type: 'file', path: file('more.csv', '') });
  expect(() => built.plan()).toThrow(/sources.topic.*only source/);
});
