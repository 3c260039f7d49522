import type { Summary } from '../pipelines/flows/summary.js';
import type { Assumptions } from '../records/estimates.js';
import { shortened, sitePrefix } from './names.js';
import { amount, plural } from './numbers.js';

/** The most sites whose assumptions are spelled out. */
const MAX_SITES_SHOWN = 3;

const WEIGHTS_A_LINE = 4;

/** Each site's lines under its name, or once and without a name if all sites have the same. */
function bySite(summary: Summary, describe: (assumptions: Assumptions) => string[]): string[] {
  const sites = [...summary.sites].map(([site, assumptions]) => ({ site, lines: describe(assumptions) }));
  if (new Set(sites.map(({ lines }) => lines.join('\n'))).size === 1) return sites[0].lines;
  const shown = sites
    .slice(0, MAX_SITES_SHOWN)
    .flatMap(({ site, lines }) => lines.map((line) => sitePrefix(summary, site) + line));
  const others = sites.length - MAX_SITES_SHOWN;
  return others > 0 ? [...shown, `and ${plural(others, 'more site')}, each with its own`] : shown;
}

export function describeMethod(summary: Summary): string[] {
  return bySite(summary, ({ method, reason }) => [reason ? `${method}, chosen because ${reason}` : method]);
}

/** What held for the whole run. */
export function describeAssumptions(summary: Summary): string[] {
  return bySite(summary, (site) => [noiseOf(site), ...(site.learning ? [] : movementOf(site, summary))]);
}

/** The movement as it stood at the end of a run that learned it. */
export function describeLearned(summary: Summary): string[] {
  return bySite(summary, (site) => (site.learning ? movementOf(site, summary) : []));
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

function movementOf(assumptions: Assumptions, { inKilometres }: Summary): string[] {
  const distanceUnit = inKilometres ? ' km' : '';
  const { movement, historyRows, moveShare, distanceScale, groupSize } = assumptions;
  const reach = distanceScale === undefined ? '' : ` (scale ${amount(distanceScale)}${distanceUnit})`;
  const where = {
    uniform: 'every move is equally likely',
    distance: `nearer zones are likelier${reach}`,
    links: 'moves follow the links',
    matrix: 'moves follow the given matrix',
    'log-linear': 'moves follow the weights of their features',
  }[movement];
  const groups = groupSize >= 1.5 ? `, in groups of about ${amount(Number(groupSize.toPrecision(2)))}` : '';
  return [
    `${amount(Number((100 * moveShare).toPrecision(2)))}% change zone in a step${groups}`,
    historyRows > 0 ? `moves follow ${plural(historyRows, 'row')} of history; beyond them, ${where}` : where,
    ...weightsOf(assumptions),
  ];
}

function weightsOf({ weights }: Assumptions): string[] {
  const terms = Object.entries(weights).map(
    ([name, weight]) => `${shortened(name)} ${amount(Number(weight.toFixed(4)) + 0)}`,
  );
  const lines: string[] = [];
  while (terms.length > 0) {
    lines.push(
      (lines.length === 0 ? 'weights: ' : '').padEnd(9) + terms.splice(0, WEIGHTS_A_LINE).join(', '),
    );
  }
  return lines;
}
