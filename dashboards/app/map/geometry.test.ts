import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import type { MapFrame } from '../../api.js';
import { busiest } from './busiest.js';
import { fit, isWithin, toScreen } from './camera.js';
import { declutter } from './declutter.js';
import { groupZones } from './groups.js';
import { describe as tooltip, pick } from './pick.js';
import { planeOf, type Plane } from './plane.js';
import type { ZoneMapProps } from './props.js';
import { createPeaks, roundDown, scaleBar } from './scales.js';
import { sceneOf } from './scene.js';

const size = { width: 800, height: 600 };
const onEarth = (...places: number[][]) =>
  planeOf(places.map(([lon, lat], i) => ({ zone: `${i}`, lon, lat })))!;
const onPlan = (places: number[][]) => planeOf(places.map(([x, y], i) => ({ zone: `${i}`, x, y })))!;
const places = fc.array(fc.tuple(fc.integer({ min: -9, max: 9 }), fc.integer({ min: -9, max: 9 })), {
  minLength: 1,
});

function lengthOf({ points: [a, b], lengthAt }: Plane): number {
  return Math.hypot(a![0] - b![0], a![1] - b![1]) * lengthAt!(0);
}

describe('the plane', () => {
  it('measures a degree of longitude at 60° as half of one at the equator', () => {
    expect(lengthOf(onEarth([10, 60], [11, 60]))).toBeCloseTo(111_320 / 2);
  });

  it('takes the short way over the antimeridian', () => {
    const plane = onEarth([179.5, 0], [-179.5, 0]);
    expect(lengthOf(plane)).toBeCloseTo(111_320);
    expect(plane.points[0]![0]).toBeLessThan(plane.points[1]![0]);
  });

  it('keeps the poles finite, and gives no plane without positions', () => {
    expect(onEarth([0, 90], [0, -90]).box.every(Number.isFinite)).toBe(true);
    expect(planeOf([{ zone: 'a', lat: 1 }])).toBeUndefined();
  });

  it('fits any floor plan in any unit on the screen, with no two zones at one point', () => {
    fc.assert(
      fc.property(places, fc.constantFrom(1e-6, 1, 1e7), (given, unit) => {
        const plane = onPlan(given.map(([x, y]) => [(x + 500) * unit, y * unit]));
        const camera = fit(plane.box, size, 30);
        const shown = plane.points.map((at) => toScreen(at!, camera, size));
        expect(shown.every((at) => isWithin(at, size, -29))).toBe(true);
        expect(new Set(shown.map(String)).size).toBe(given.length);
      }),
      { numRuns: 40 },
    );
  });
});

describe('scales', () => {
  it('rounds down to 1, 2 or 5', () => {
    expect([0.3, 1, 19, 20, 999].map(roundDown)).toEqual([0.2, 1, 10, 20, 500]);
    expect(scaleBar(25, true)).toEqual({ pixels: 80, text: '2 km' });
    expect(scaleBar(0.001, false).text).toBe('0.1 units');
  });

  it('holds still until a value is far past the top', () => {
    const peaks = createPeaks();
    expect([0, 100, 3, 140, 200, 0].map((value) => peaks('a', value))).toEqual([1, 100, 100, 100, 200, 200]);
  });
});

it('never lets labels cover each other or leave the map', () => {
  fc.assert(
    fc.property(places, (given) => {
      const small = { width: 200, height: 100 };
      const labels = given.map(([x, y]) => ({
        x: 100 + 10 * x,
        y: 50 + 5 * y,
        radius: 4,
        width: 60,
        height: 15,
      }));
      const placed = declutter(labels, small, [], 99);
      expect(placed[0].label).toBe(labels[0]);
      const pixels = new Set<number>();
      for (const { rect } of placed) {
        for (let i = 0; i < 900; i++) {
          const [x, y] = [rect.x + (i % 60), Math.floor(rect.y) + Math.floor(i / 60)];
          if (x >= 0 && x < 200 && y >= 0 && y < 100) pixels.add(200 * y + x);
        }
      }
      expect(pixels.size).toBe(900 * placed.length);
    }),
    { numRuns: 25 },
  );
});

describe('a scene', () => {
  const zones = [
    { zone: 'a', x: 0, y: 0 },
    { zone: 'b', x: 1, y: 0 },
    { zone: 'c', x: 1000, y: 0 },
    { zone: 'd' },
  ];
  const flows = [
    [0, 2, 5],
    [1, 2, 4],
    [0, 1, 3],
    [-1, 2, 2],
    [2, 3, 1],
  ];
  const frame = { count: [10, 30, 10, 7], flows, faults: [[1, 'dead']], final: true } as unknown as MapFrame;
  const plane = planeOf(zones)!;
  const sceneAt = (zoom: number, selected?: string) => {
    const props = { layout: { zones }, frame, alerting: new Set(), selected } as unknown as ZoneMapProps;
    return sceneOf(props, groupZones(plane, zoom), zoom, createPeaks());
  };

  it('sums close zones, and accounts for every move', () => {
    const { spots, arrows } = sceneAt(-1);
    expect(spots).toMatchObject([
      { count: 40, within: 3, fault: 'dead' },
      { count: 10, arrivals: 11 },
    ]);
    expect(spots[0].radius).toBeCloseTo(2 * spots[1].radius);
    expect(arrows.map((arrow) => tooltip(arrow, true))).toEqual([
      ['c → no position', '1 move'],
      ['outside → c', '2 moves'],
      ['a and 1 more → c', '9 moves'],
    ]);
  });

  it('paints the moves of a selected zone last', () => {
    const roles = sceneAt(6, 'b').arrows.map(({ role }) => role);
    expect(roles).toEqual(['faded', 'faded', 'faded', 'in', 'out']);
  });

  it('finds an arrow where it bends, to the right of travel', () => {
    const view = { plane, camera: { x: 0, y: 0, zoom: -1 }, size };
    expect(pick([400, 340], sceneAt(-1), view, 5)).toMatchObject({ count: 9 });
    expect(pick([400, 260], sceneAt(-1), view, 5)).toBeUndefined();
  });

  it('keeps the selected zone and its partners in a matrix', () => {
    expect(busiest(frame, 2, -1)).toEqual([0, 2]);
    expect(busiest(frame, 2, 3)).toEqual([2, 3]);
  });
});
