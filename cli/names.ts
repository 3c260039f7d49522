import type { Summary } from '../pipelines/flows/summary.js';

/** The longest name shown whole. */
const MAX_NAME_SHOWN = 44;

export const shortened = (name: string): string => {
  const letters = [...name];
  return letters.length > MAX_NAME_SHOWN ? `${letters.slice(0, MAX_NAME_SHOWN - 1).join('')}…` : name;
};

export const sitePrefix = ({ sites }: Summary, site: string): string =>
  sites.size > 1 ? `${shortened(site)}: ` : '';
