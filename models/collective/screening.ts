import type { Step } from '../../records/counts.js';
import type { Surprise } from '../../records/estimates.js';
import { checkCounter, createHealth, type Health } from './faults.js';
import type { Outlook } from './gaussian/forecast.js';
import { positivePart } from './gaussian/sites.js';
import type { Site } from './site.js';
import { type Expectation, rarity, siteScore, upperTail } from './surprise.js';

/** A step's readings against the forecast for them. */
export interface Screening {
  readonly surprises: readonly Surprise[];
  /** The mean log chance of a reading. Each is bounded, so that one wild reading does not decide it. */
  readonly logLikelihood: number;
  /** The counters whose readings are no evidence. */
  readonly ignored: readonly number[];
  /** Those of them that are new at this step, with how many steps back their fault began. */
  readonly failed: readonly { counter: number; age: number }[];
}

interface NoiseNow {
  readonly perHead: number;
  readonly variance: number;
}

function expectations(
  { counters, settings }: Site,
  { mean, variance }: Outlook,
  noise: NoiseNow,
): Expectation[] {
  const { emission, names } = counters;
  const counts = mean.map((count, i) => positivePart(count, variance[i]));
  if (!emission) {
    const rate = settings.detectionRate;
    return Array.from(counts, (count, i) => ({
      mean: rate * count,
      variance: rate ** 2 * (variance[i] + noise.perHead * count + noise.variance),
    }));
  }
  return names.map((_, s) => {
    let [expected, spread] = [1e-9, 0];
    counts.forEach((count, i) => {
      const chance = emission[i * names.length + s];
      expected += chance * count;
      spread += chance * (1 - chance) * count + chance ** 2 * variance[i];
    });
    return { mean: expected, variance: spread };
  });
}

/** Scores each reading, and updates each counter's health. A zone that the forecast did not know is passed over. */
export function screen(
  site: Site,
  step: Step,
  outlook: Outlook | undefined,
  noise: NoiseNow,
  health: Health[],
): Screening {
  const { counters, settings } = site;
  const expected = outlook ? expectations(site, outlook, noise) : [];
  const isCount = settings.noise === 'poisson' || settings.noise === 'exact';
  const mostlyZero = 2 * [...step.counts.values()].filter((count) => count === 0).length > step.counts.size;
  const [surprises, ignored, failed]: [Surprise[], number[], Screening['failed'][number][]] = [[], [], []];
  // Counts that the user calls exact are kept when they only look wrong.
  const isIgnored = ({ faulty, distrusted }: Health): boolean =>
    site.sensors.length === 0 && (distrusted === true || (faulty && settings.noise !== 'exact'));
  let [logLikelihood, excess, spread] = [0, 0, 0];
  expected.forEach(({ mean, variance }, counter) => {
    const count = step.counts.get(counters.names[counter]);
    if (count !== undefined && !health[counter]?.faulty && !step.distrusted?.has(counters.names[counter]))
      [excess, spread] = [excess + count - mean, spread + variance];
  });
  const absorbed = ({ mean, variance }: Expectation = { mean: Infinity, variance: 0 }): boolean =>
    mean < Infinity && excess + mean > Math.max(mean / 2, 2.5 * Math.sqrt(spread - variance));

  counters.names.forEach((zone, counter) => {
    const [count, expectation] = [step.counts.get(zone) ?? NaN, expected.at(counter)];
    const { score, logChance } =
      expectation && count >= 0 ? rarity(count, expectation, isCount) : { score: 0, logChance: 0 };
    const own = (health[counter] ??= createHealth());
    const [wasIgnored, since] = [isIgnored(own), step.distrusted?.get(zone)];
    if (since !== undefined || own.distrusted) own.distrusted = since !== undefined;
    if (settings.faults)
      checkCounter(own, count, logChance, {
        time: step.time,
        closed: mostlyZero,
        exact: settings.noise === 'exact',
        absorbed: count === 0 && absorbed(expectation),
      });
    if (isIgnored(own)) ignored.push(counter);
    if (isIgnored(own) && !wasIgnored) {
      const known = since === undefined ? 0 : Math.round((step.time - since) / (step.end - step.time));
      failed.push({ counter, age: Math.max(known, own.faulty ? own.age : 0) });
    }
    if (!expectation || Number.isNaN(count)) return;
    const probability = Math.min(1, 2 * upperTail(Math.abs(score)));
    const fault =
      (own.faulty || (own.distrusted && count === 0)) && ({ fault: count === 0 ? 'dead' : 'stuck' } as const);
    surprises.push({ zone, count, expected: expectation.mean, score, probability, ...fault });
    logLikelihood += Math.max(logChance, -30);
  });

  const sound = surprises.filter(({ fault }) => !fault);
  logLikelihood /= surprises.length || 1;
  if (sound.length === 0) return { surprises, logLikelihood, ignored, failed };
  const score = siteScore(sound.map((surprise) => surprise.score));
  const total = (field: 'count' | 'expected'): number =>
    sound.reduce((sum, surprise) => sum + surprise[field], 0);
  const whole = { count: total('count'), expected: total('expected'), score, probability: upperTail(score) };
  return { surprises: [whole, ...surprises], logLikelihood, ignored, failed };
}
