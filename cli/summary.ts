import type { Summary } from '../pipelines/flows/summary.js';
import { formatTime } from '../records/time-text.js';
import { shortened, sitePrefix } from './names.js';
import { amount, plural } from './numbers.js';

/** Traffic with `outside` is mentioned from this share of all moves. */
const OUTSIDE_SHARE = 0.01;

/** What had readings: zones, or sensors where a site has those. */
export function describeCounters({ counters, sites }: Summary): string {
  const totals = { sensor: 0, zone: 0 };
  for (const [site, { size }] of counters)
    totals[sites.get(site)?.noise === 'sensors' ? 'sensor' : 'zone'] += size;
  const parts = Object.entries(totals).flatMap(([noun, total]) => (total > 0 ? [plural(total, noun)] : []));
  return parts.join(' and ') + (counters.size > 1 ? ` in ${plural(counters.size, 'site')}` : '');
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
