import type { Summary } from '../pipelines/summary.js';
import type { Assumptions } from '../records/estimates.js';
import { formatTime } from '../records/time-text.js';
import { amount, plural } from './numbers.js';

/** The most sites whose assumptions are spelled out. */
const MAX_SITES_SHOWN = 3;

/** The longest name shown whole. */
const MAX_NAME_SHOWN = 44;

/** Traffic with `outside` is mentioned from this share of all moves. */
const OUTSIDE_SHARE = 0.01;

const shortened = (name: string): string => {
  const letters = [...name];
  return letters.length > MAX_NAME_SHOWN ? `${letters.slice(0, MAX_NAME_SHOWN - 1).join('')}…` : name;
};

const sitePrefix = ({ sites }: Summary, site: string): string =>
  sites.size > 1 ? `${shortened(site)}: ` : '';

export function describeZones({ sites }: Summary): string {
  const zones = [...sites.values()].reduce((sum, site) => sum + site.zones, 0);
  return plural(zones, 'zone') + (sites.size > 1 ? ` in ${plural(sites.size, 'site')}` : '');
}

export function describeAssumptions(summary: Summary): string[] {
  const lines = [...summary.sites]
    .slice(0, MAX_SITES_SHOWN)
    .flatMap(([site, { assumptions }]) =>
      [noiseOf(assumptions), ...movementOf(assumptions, summary.inKilometres ? ' km' : '')].map(
        (line) => sitePrefix(summary, site) + line,
      ),
    );
  const others = summary.sites.size - MAX_SITES_SHOWN;
  return others > 0 ? [...lines, `and ${plural(others, 'more site')}, each with its own`] : lines;
}

function noiseOf({ noise, noiseScale }: Assumptions): string {
  const scale = (name: string): string => (noiseScale === undefined ? '' : `, ${name} ${amount(noiseScale)}`);
  switch (noise) {
    case 'exact':
      return 'counts are exact';
    case 'sensors':
      return 'each individual is counted by at most one sensor';
    case 'poisson':
      return 'counts have Poisson noise';
    case 'gaussian':
      return `counts have Gaussian noise${scale('standard deviation')}`;
    case 'laplace':
      return `counts have Laplace noise${scale('scale')}`;
  }
}

function movementOf(assumptions: Assumptions, distanceUnit: string): string[] {
  const { movement, historyRows, moveShare, distanceScale, groupSize } = assumptions;
  const reach = distanceScale === undefined ? '' : ` (scale ${amount(distanceScale)}${distanceUnit})`;
  const where = {
    uniform: 'every move is equally likely',
    distance: `nearer zones are likelier${reach}`,
    links: 'moves follow the links',
    matrix: 'moves follow the given matrix',
  }[movement];
  const groups = groupSize >= 1.5 ? `, in groups of about ${amount(Number(groupSize.toPrecision(2)))}` : '';
  return [
    `${amount(Number((100 * moveShare).toPrecision(2)))}% change zone in a step${groups}`,
    historyRows > 0 ? `moves follow ${plural(historyRows, 'row')} of history; beyond them, ${where}` : where,
  ];
}

export function describeFlows(summary: Summary): string[] {
  const { largestFlows, flowsTrimmed, moves, arrivals, departures } = summary;
  const counts = largestFlows.map(({ count }) => (flowsTrimmed ? '≥ ' : '') + amount(count));
  const width = Math.max(0, ...counts.map((count) => count.length));
  const lines = largestFlows.map(
    ({ site, from, to }, i) =>
      `${counts[i].padStart(width)}  ${sitePrefix(summary, site)}${shortened(from)} → ${shortened(to)}`,
  );
  const crossings = arrivals + departures;
  return [
    lines.length > 0 ? `${amount(moves)} moves between zones in all, led by` : 'no moves between zones',
    ...lines,
    ...(crossings >= Math.max(0.5, OUTSIDE_SHARE * (moves + crossings))
      ? [`${amount(arrivals)} arrived from outside, and ${amount(departures)} left for it`]
      : []),
  ];
}

export function describeConvergence(summary: Summary): string[] {
  const { steps, unconverged, firstUnconverged } = summary;
  if (unconverged === 0) return ['every step converged'];
  const others = unconverged - firstUnconverged.length;
  return [
    `${amount(unconverged)} of ${plural(steps, 'step')} did not converge, so their estimates are approximate:`,
    ...firstUnconverged.map(
      (step) =>
        `${sitePrefix(summary, step.site)}${formatTime(step)} (residual ${step.residual.toPrecision(2)})`,
    ),
    ...(others > 0 ? [`and ${amount(others)} more`] : []),
  ];
}
