import type { Summary } from '../pipelines/flows/summary.js';
import { UNLIKELY } from '../pipelines/flows/surprises.js';
import { formatTime } from '../records/time-text.js';
import { shortened, sitePrefix } from './names.js';
import { amount, plural } from './numbers.js';

/** The most faulty counters that are named. */
const MAX_FAULTS_SHOWN = 10;
/** So many dead counters, if they are also a fifth of all, are more likely zones that empty. */
const MANY_DEAD = 5;

export function describeSurprises(summary: Summary): string[] {
  const { unlikely, largestSurprises } = summary;
  if (largestSurprises.length === 0) return [];
  const what = unlikely > 0 ? plural(unlikely, 'reading') : 'no single reading, but a whole site,';
  return [
    `${what} with a chance under 1 in ${amount(1 / UNLIKELY)}; the largest surprises:`,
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
  if (others > 0) lines.push(`and ${plural(others, 'more counter')}, in surprises.csv`);
  return [...lines, ...doubtAboutDead(summary)];
}

/** Under noise, a long run of zeros is taken for a fault and left out, which is wrong for a place that empties. */
function doubtAboutDead({ faults, counters, sites }: Summary): string[] {
  const dead = faults.filter(
    ({ site, longest }) =>
      longest.fault === 'dead' && !['exact', 'sensors'].includes(sites.get(site)?.noise ?? ''),
  ).length;
  const all = [...counters.values()].reduce((sum, { size }) => sum + size, 0);
  if (dead < MANY_DEAD || 5 * dead < all) return [];
  return [
    `${amount(dead)} of ${amount(all)} counters look dead at times, and those zeros were left out. If such zones really`,
    'empty, as bike docks do, give --noise exact or --no-faults',
  ];
}
