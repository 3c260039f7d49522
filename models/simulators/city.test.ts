import { describe, expect, it } from 'vitest';
import { simulateCity } from './city.js';

describe('simulateCity', () => {
  const city = simulateCity({ steps: 7 * 24 });
  const week = [...city.frames()];
  const present = (kind, day, hour) =>
    week[24 * day + hour].truth.reduce((sum, n, i) => sum + (city.kinds[i] === kind ? n : 0), 0);

  it('starts at local midnight on a Monday', () => {
    expect(new Date(week[0].time + week[0].offset * 60_000).toUTCString()).toMatch(/^Mon.* 00:00:00/);
  });

  it('fills offices on weekdays and nightlife on weekend evenings', () => {
    expect(present('office', 1, 11)).toBeGreaterThan(3 * present('office', 1, 3));
    expect(present('office', 1, 11)).toBeGreaterThan(2 * present('office', 6, 11));
    expect(present('nightlife', 5, 23)).toBeGreaterThan(2 * present('nightlife', 0, 23));
  });

  it('brings people back to their own homes, as no Markov chain on zones would', () => {
    const moved = week[28].truth.reduce((sum, n, i) => sum + Math.abs(n - week[52].truth[i]), 0);
    expect(moved).toBeLessThan(20);
  });

  it.each([3, 300])('gives %d zones their own names and places, and every kind', (size) => {
    const { zones, kinds } = simulateCity({ zones: size });
    expect(new Set(zones.map(({ zone }) => zone)).size).toBe(size);
    expect(new Set(zones.map(({ lat, lon }) => `${lat},${lon}`)).size).toBe(size);
    expect(new Set(kinds)).toEqual(new Set(['home', 'office', 'nightlife']));
  });

  it('puts neighbours on one gateway, and spreads each gateway over several circuits', () => {
    const pairs = city.zones.flatMap((a, i) => city.zones.slice(0, i).map((b) => [a, b]));
    const apart = (some) =>
      some.reduce((sum, [a, b]) => sum + Math.hypot(a.lat - b.lat, 0.66 * (a.lon - b.lon)), 0) / some.length;
    const together = pairs.filter(([a, b]) => a.gateway === b.gateway);
    expect(together).toHaveLength(10 * 15);
    expect(apart(together)).toBeLessThan(apart(pairs) / 2);
    expect(together.filter(([a, b]) => a.power === b.power)).toEqual([]);
  });

  it('refuses more zones than it has names for', () => {
    expect(() => simulateCity({ zones: 1001 })).toThrow('zones must be a whole number from 3 to 1000');
  });
});
