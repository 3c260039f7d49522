import type { LocalTime, Step } from '../../records/counts.js';
import { quote } from '../../records/errors.js';
import type { Flow } from '../../records/estimates.js';
import { formatTime } from '../../records/time-text.js';
import { hasPosition, OUTSIDE } from '../../records/zones.js';
import type { Site } from './site.js';

export function some(zones: readonly string[]): string {
  return zones.slice(0, 3).map(quote).join(', ') + (zones.length > 3 ? ` and ${zones.length - 3} more` : '');
}

/** What the user should know about the zones from index `first` on, given the steps that introduced them. */
export function zoneWarnings(site: Site, first: number, steps: readonly Step[]): string[] {
  const anyPosition = site.zones.some(hasPosition);
  const linked = new Set([...site.links, ...site.matrix].flatMap(({ from, to }) => [from, to]));
  const where = (test: (zone: string, i: number) => boolean): string[] =>
    site.ids.filter((zone, i) => i >= first && test(zone, i));
  const findings: [string[], string][] = [
    [
      where(() => first > 0),
      'Counts for % began after the warm-up. Until then, those there were taken to be outside.',
    ],
    [
      where((zone) => linked.size > 0 && !linked.has(zone)),
      'No move is listed to or from %, so hardly anyone is taken to go there or leave.',
    ],
    [
      where((_, i) => linked.size === 0 && !hasPosition(site.zones[i]) && anyPosition),
      'No position is known for %, so any zone is taken to be as near as any other.',
    ],
    [
      where((zone) => site.sensors.length === 0 && !steps.some(({ counts }) => counts.has(zone))),
      'The warm-up had no counts for %, so the occupancy there is a guess until some arrive.',
    ],
  ];
  return findings
    .filter(([zones]) => zones.length > 0)
    .map(([zones, text]) => text.split('%').join(some(zones)));
}

/** A fixed population overrules the counts, so one that they contradict is most likely a slip. */
export function populationWarnings({ settings, sensors, ids }: Site, steps: readonly Step[]): string[] {
  const { population, detectionRate } = settings;
  if (population === undefined || sensors.length > 0) return [];
  const whole = steps.filter(({ counts }) => ids.every((zone) => counts.has(zone)));
  if (whole.length === 0) return [];
  const counted = whole.reduce((sum, { counts }) => [...counts.values()].reduce((a, b) => a + b, sum), 0);
  const expected = population * detectionRate * whole.length;
  const near = counted < 2 * expected && 2 * counted > expected;
  if (near || Math.abs(counted - expected) < 5 * Math.sqrt(expected)) return [];
  return [
    `The counts suggest about ${Math.round((population * counted) / expected)} individuals, but the population is fixed at ${population}. Check it, and the detection rate.`,
  ];
}

/** Counts can force a move that no link allows, as when people cross several doors in one step. */
export function breachOfLinks({ links }: Site, flows: readonly Flow[], when: LocalTime): string[] {
  if (links.length === 0) return [];
  const pair = (from: string, to: string): string => JSON.stringify([from, to]);
  const allowed = new Set(
    links.flatMap(({ from, to, oneWay }) => [pair(from, to), ...(oneWay ? [] : [pair(to, from)])]),
  );
  const breach = flows.find(
    ({ from, to, count }) =>
      count >= 0.5 && from !== to && from !== OUTSIDE && to !== OUTSIDE && !allowed.has(pair(from, to)),
  );
  if (!breach) return [];
  return [
    `At ${formatTime(when)} the counts need a move from ${quote(breach.from)} to ${quote(breach.to)}, which no link allows. Add the link, or use a shorter step.`,
  ];
}
