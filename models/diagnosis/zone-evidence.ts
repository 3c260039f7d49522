import type { Estimate, Surprise } from '../../records/estimates.js';
import type { Beliefs } from './beliefs.js';
import { logGainRatio, ratiosOf, type Usual } from './likelihoods.js';
import type { Reading } from './network.js';
import { carry, createTrack, learn, type Moment, momentOf, type Track, usualOf } from './track.js';
import type { ZoneNetwork } from './zone-network.js';

/** The chance that people who leave a place together leave no one behind. */
const NO_STRAGGLERS = 0.1;
/** A zone has dropped if some spell makes its readings this many times likelier. */
const DROPPED = 10;
/** The filter has found a counter stuck on one value. */
const STUCK = { down: 1e4, thin: 1, bare: 0 };
/** A site is closed, or its feed has stopped, when this share of its counters is silent. */
const CLOSED = 0.9;
/** Evidence against a spell is cut off here, which changes no belief by much and spares most solves. */
const LEAST_ODDS = 1e-3;
/** A counter is distrusted from when it is this likely to be down until it is only the second. */
const [DISTRUSTED, TRUSTED] = [0.8, 0.3];

export interface ZoneEvidenceState {
  /** The last step that was read. */
  time?: number;
  /** By zone, for those that have been heard from. */
  readonly tracks: Map<string, Track>;
  /** The variance of the site's total about its forecast, for each head expected. */
  dispersion: number;
  steps: number;
  readonly distrusted: Map<string, number>;
}

interface Look {
  readonly variable: number;
  readonly track: Track;
  readonly usual: Usual;
  readonly surprise?: Surprise;
  readonly count?: number;
}

const figure = (value: number): number => Number(value.toFixed(value < 10 ? 1 : 0));

function readingOf({ track, usual, surprise }: Look, name: string): Reading {
  const { down, thin, bare } = track.odds;
  const text = surprise
    ? `${surprise.fault === 'stuck' ? 'stuck at ' : ''}${figure(surprise.count)}, where ${figure(usual.mean)} were expected`
    : 'no reading';
  return { likelihood: [1, Math.max(down, LEAST_ODDS), Math.max(thin + bare, LEAST_ODDS)], name, text };
}

/** Turns each step's surprises into what each zone's readings so far say for a fault, and for people leaving. */
export class ZoneEvidence {
  constructor(
    private readonly network: ZoneNetwork,
    readonly state: ZoneEvidenceState = { tracks: new Map(), dispersion: 2, steps: 0, distrusted: new Map() },
  ) {
    const listed = new Set(network.zones);
    for (const zone of state.tracks.keys()) if (!listed.has(zone)) state.tracks.delete(zone);
  }

  /** Reads a step that is later than the last. Returns whether the distrusted counters have changed. */
  read(estimate: Estimate, beliefs: Beliefs): boolean {
    const { state, network } = this;
    const { time, offset, surprises } = estimate;
    const at = momentOf(time, offset, time - (state.time ?? time));
    state.time = time;
    const looks = this.look(surprises, at);
    const silent = looks.filter(({ count }) => !count).length;
    const closed = silent >= CLOSED * looks.length && network.widest < CLOSED * looks.length;
    const before = looks.map(({ track }) => track.odds);
    for (const { track, usual, count, surprise } of looks) {
      const stuck = surprise?.fault === 'stuck';
      const now = stuck ? STUCK : closed && !count ? { down: 1, thin: 1, bare: 1 } : ratiosOf(count, usual);
      track.odds = carry(track, now, stuck || !count);
      track.silentSince = stuck || !count ? (track.silentSince ?? time) : undefined;
    }
    if (!closed)
      this.weighOnset(
        looks,
        surprises,
        before.map(({ thin }) => thin > DROPPED),
      );

    beliefs.update(
      new Map(looks.map((look) => [look.variable, readingOf(look, network.zones[look.variable])])),
    );
    let changed = false;
    for (const zone of state.distrusted.keys())
      if (!state.tracks.has(zone)) changed = state.distrusted.delete(zone);
    for (const { variable, track, count, usual } of looks) {
      const [zone, chances] = [network.zones[variable], beliefs.marginal(variable)];
      learn(track, count, usual, at, chances[0] < 0.5);
      const was = state.distrusted.has(zone);
      const is = track.silentSince !== undefined && chances[1] > (was ? TRUSTED : DISTRUSTED);
      if (is && !was) state.distrusted.set(zone, track.silentSince ?? time);
      if (!is) state.distrusted.delete(zone);
      changed ||= is !== was;
    }
    return changed;
  }

  /** A counter that has never been heard from says nothing. */
  private look(surprises: readonly Surprise[], at: Moment): Look[] {
    const { tracks } = this.state;
    const heard = new Map(surprises.map((surprise) => [surprise.zone, surprise]));
    return this.network.zones.flatMap((zone, variable) => {
      const surprise = heard.get(zone);
      if (surprise && !tracks.has(zone)) tracks.set(zone, createTrack());
      const track = tracks.get(zone);
      if (!track) return [];
      const usual = usualOf(track, Math.max(0, surprise?.expected ?? 0), at);
      return [{ variable, track, usual, surprise, count: surprise && Math.max(0, surprise.count) }];
    });
  }

  /**
   * Two things are told once for a whole drop: whether the other zones gained what it lost, and that nobody at all
   * was left. The zones that dropped at this step share that evidence, each by what it lost.
   */
  private weighOnset(
    looks: readonly Look[],
    surprises: readonly Surprise[],
    wasThin: readonly boolean[],
  ): void {
    const { state, network } = this;
    const losses = new Map<number, number>();
    const dropped = new Set<string | undefined>([undefined]);
    let [lost, variance] = [0, 1];
    looks.forEach(({ variable, track, usual, count, surprise }, k) => {
      const { down, thin, bare } = track.odds;
      if (!surprise || count === undefined || Math.max(down, thin, bare) < (count ? DROPPED : 1)) return;
      dropped.add(network.zones[variable]);
      const loss = Math.min(surprise.expected, track.kept * usual.mean) - count;
      if (loss <= 0) return;
      losses.set(k, loss);
      [lost, variance] = [lost + loss, variance + usual.spread * loss ** 2];
    });
    let [gain, expected] = [0, 0];
    for (const other of surprises)
      if (!dropped.has(other.zone) && !other.fault)
        [gain, expected] = [gain + other.count - other.expected, expected + other.expected];
    variance += state.dispersion * expected;

    const turnedUp = expected > 0 ? logGainRatio(gain, lost, variance) : 0;
    for (const [k, loss] of losses) {
      const [{ odds }, share] = [looks[k].track, loss / lost];
      // People move about on any day, so a gain speaks only against a fault, and not for an incident.
      odds.down *= Math.exp(-share * Math.max(turnedUp, 0));
      const left = Math.exp(share * Math.min(turnedUp, 0));
      odds.thin *= left;
      odds.bare *= left * (wasThin[k] ? 1 : NO_STRAGGLERS ** share);
    }
    if (lost ** 2 < variance && expected > 0) {
      const seen = Math.min(gain ** 2 / expected, 9 * state.dispersion + 1);
      state.dispersion += (seen - state.dispersion) / Math.min(++state.steps + 4, 100);
    }
  }
}
