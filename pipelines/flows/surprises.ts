import type { LocalTime } from '../../records/counts.js';
import type { Estimate, Surprise } from '../../records/estimates.js';

/** A reading is unlikely if its probability is below this. */
export const UNLIKELY = 0.001;

/** How many surprises a summary names. */
const LISTED = 3;

export interface SiteSurprise extends Surprise, LocalTime {
  readonly site: string;
}

/** A run of one counter's readings that all had the same fault. A missing reading does not end it. */
export interface Spell {
  readonly fault: NonNullable<Surprise['fault']>;
  readonly first: LocalTime;
  last: LocalTime;
  readings: number;
}

export interface FaultyCounter {
  readonly site: string;
  readonly zone: string;
  spells: number;
  longest: Spell;
  /** Set until the counter recovers. */
  current?: Spell;
}

/** What stood out in a run. It holds at most one entry a counter, however long the stream. */
export interface SurpriseLog {
  unlikely: number;
  /** Largest first, and one a counter, so that a single surge does not fill the list. */
  largest: readonly SiteSurprise[];
  /** By site and counter. */
  readonly faulty: Map<string, Map<string, FaultyCounter>>;
}

export function isNotable({ probability, fault }: Surprise): boolean {
  return probability < UNLIKELY || fault !== undefined;
}

export function createSurpriseLog(): SurpriseLog {
  return { unlikely: 0, largest: [], faulty: new Map() };
}

export function addSurprises(log: SurpriseLog, { site, time, offset, surprises }: Estimate): void {
  const faulty = log.faulty.get(site) ?? new Map<string, FaultyCounter>();
  log.faulty.set(site, faulty);
  for (const surprise of surprises) {
    const { zone, fault, probability } = surprise;
    if (zone !== undefined) followCounter(faulty, { site, zone }, { time, offset }, fault);
    if (fault || !(probability < UNLIKELY)) continue;
    if (zone !== undefined) log.unlikely++;
    // Ranked by score, since the probabilities of the largest all round to zero.
    log.largest = [...log.largest, { ...surprise, site, time, offset }]
      .sort((a, b) => Math.abs(b.score) - Math.abs(a.score))
      .filter((a, k, all) => all.findIndex((b) => a.site === b.site && a.zone === b.zone) === k)
      .slice(0, LISTED);
  }
}

function followCounter(
  faulty: Map<string, FaultyCounter>,
  { site, zone }: Pick<FaultyCounter, 'site' | 'zone'>,
  now: LocalTime,
  fault: Surprise['fault'],
): void {
  let counter = faulty.get(zone);
  if (!fault) {
    if (counter) counter.current = undefined;
    return;
  }
  const spell =
    counter?.current?.fault === fault ? counter.current : { fault, first: now, last: now, readings: 0 };
  if (!counter) faulty.set(zone, (counter = { site, zone, spells: 0, longest: spell }));
  if (++spell.readings === 1) counter.spells++;
  spell.last = now;
  counter.current = spell;
  if (spell.readings > counter.longest.readings) counter.longest = spell;
}

/** Those with the longest spells come first. */
export function faultyCounters({ faulty }: SurpriseLog): FaultyCounter[] {
  return [...faulty.values()]
    .flatMap((counters) => [...counters.values()])
    .sort((a, b) => b.longest.readings - a.longest.readings);
}
