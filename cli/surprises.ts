import type { Summary } from '../pipelines/flows/summary.js';
import { UNLIKELY } from '../pipelines/flows/surprises.js';
import { formatTime } from '../records/time-text.js';
import { shortened, sitePrefix } from './names.js';
import { amount, plural } from './numbers.js';

/** The most faulty counters that are named. */
const MAX_FAULTS_SHOWN = 10;

export function describeSurprises(summary: Summary): string[] {
  const { unlikely, largestSurprises } = summary;
  if (largestSurprises.length === 0) return [];
  return [
    `${plural(unlikely, 'reading')} with a chance under 1 in ${amount(1 / UNLIKELY)}; the largest surprises:`,
    ...largestSurprises.map((surprise) => {
      const { site, zone, count, expected } = surprise;
      const name = sitePrefix(summary, site) + (zone === undefined ? 'the site as a whole' : shortened(zone));
      return `${formatTime(surprise)}  ${name}: ${amount(count)}, expected ${amount(Number(expected.toFixed(2)))}`;
    }),
  ];
}

export function describeFaults(summary: Summary): string[] {
  const lines = summary.faults.slice(0, MAX_FAULTS_SHOWN).map(({ site, zone, spells, longest, current }) => {
    const until = current === longest ? 'the end' : formatTime(longest.last);
    const others = spells > 1 ? ` (longest of ${amount(spells)} spells)` : '';
    return `${sitePrefix(summary, site)}${shortened(zone)}: ${longest.fault} from ${formatTime(longest.first)} to ${until}${others}`;
  });
  const others = summary.faults.length - lines.length;
  return others > 0 ? [...lines, `and ${plural(others, 'more counter')}, in surprises.csv`] : lines;
}
