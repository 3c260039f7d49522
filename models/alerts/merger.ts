import type { CauseChange, Diagnosis } from '../../records/causes.js';
import type { LocalTime } from '../../records/counts.js';
import { quote } from '../../records/errors.js';
import type { AlertEvent } from '../../records/streams.js';
import { describeCause } from './causes.js';
import { idOf, subjectOf } from './events.js';
import { isStepRule, type Rule } from './rules.js';

/** The `rule` of an alert that stands for others. */
export const SHARED_CAUSE = 'shared cause';
/** A cause is likely from when it passes the first until it falls to the second. */
const [LIKELY, UNLIKELY] = [0.8, 0.3];
/** For how many steps an alert may outlast its cause, beyond its `clearFor`, before it is shown on its own. */
const GRACE = 2;
const SEVERITIES = ['info', 'warning', 'critical'];

/** An alert that its rule has firing. */
interface Member {
  readonly event: AlertEvent;
  /** Whether receivers have it as firing. */
  shown: boolean;
  cause?: string;
}

interface Suspect extends Omit<Diagnosis, 'witnesses'> {
  /** Once it is no longer likely: the steps since then, and when its grace ran out. */
  ended?: { steps: number; at: number };
  /** The alert that stands for its members, while that is firing. */
  shared?: AlertEvent;
}

export interface MergerState {
  newest?: LocalTime;
  readonly members: Map<string, Member>;
  readonly suspects: Map<string, Suspect>;
}

const rank = ({ severity }: AlertEvent): number => SEVERITIES.indexOf(severity);

/** A failed counter or an emptied zone accounts for too few people, and never for too many. */
function explains({ kind }: Suspect, rule?: Rule): boolean {
  if (rule?.when === 'silence') return kind !== 'emptied';
  if (rule?.when === 'occupancy') return rule.below !== undefined;
  return rule?.when === 'surprise' || rule?.when === 'fault';
}

/** Stands between one site's rules and its receivers, and shows as one the alerts that share a likely cause. */
export class Merger {
  constructor(
    private readonly site: string,
    private readonly rules: ReadonlyMap<string, Rule>,
    readonly state: MergerState = { members: new Map(), suspects: new Map() },
  ) {}

  /** Takes the rules' events. One whose alert was never shown is dropped. */
  pass(events: readonly AlertEvent[]): AlertEvent[] {
    const { members } = this.state;
    return events.filter((event) => {
      if (event.status === 'firing') members.set(event.id, { event, shown: true });
      const shown = members.get(event.id)?.shown ?? true;
      if (event.status === 'resolved') members.delete(event.id);
      return shown;
    });
  }

  /** A cause that comes before its step's estimate waits for it, so that the step's alerts are merged at once. */
  hear(change: CauseChange, events: readonly AlertEvent[]): AlertEvent[] {
    const { suspects, newest } = this.state;
    const { cause, kind, zones, probability, time } = change;
    const known = suspects.get(cause);
    if (known || (zones && probability > LIKELY)) {
      const likely = probability > (known?.ended ? LIKELY : UNLIKELY);
      const ended = likely ? undefined : (known?.ended ?? { steps: 0, at: time });
      suspects.set(cause, { cause, kind, zones, probability, ended, shared: known?.shared });
    }
    if (newest && time <= newest.time) return this.merge(events, newest);
    return this.pass(events.filter((event) => !this.absorbs(event)));
  }

  step({ time, offset }: LocalTime, events: readonly AlertEvent[]): AlertEvent[] {
    const { state } = this;
    if (state.newest && time <= state.newest.time) return this.pass(events);
    state.newest = { time, offset };
    for (const { ended } of state.suspects.values())
      if (ended && time > ended.at && ++ended.steps <= GRACE) ended.at = time;
    return this.merge(events, state.newest);
  }

  /** A rule's alert on a cause adds nothing to a shared alert that is firing for it, unless it is more severe. */
  private absorbs(event: AlertEvent): boolean {
    const shared = this.state.suspects.get(event.zone ?? '')?.shared;
    if (event.status !== 'firing' || !shared || rank(event) > rank(shared)) return false;
    this.state.members.set(event.id, { event, shown: false, cause: event.zone });
    return true;
  }

  private merge(events: readonly AlertEvent[], at: LocalTime): AlertEvent[] {
    const { members, suspects } = this.state;
    if (suspects.size === 0) return this.pass(events);
    const out = this.pass(events.filter(({ status }) => status === 'resolved'));
    for (const event of events) if (event.status === 'firing') members.set(event.id, { event, shown: false });

    const groups = this.group(at);
    for (const suspect of suspects.values()) {
      const group = groups.get(suspect.cause) ?? [];
      out.push(...this.speak(suspect, group, at));
      if (suspect.ended && group.length === 0) suspects.delete(suspect.cause);
    }
    for (const member of members.values()) {
      const { event, shown, cause } = member;
      member.shown = cause === undefined;
      if (member.shown && !shown) out.push({ ...event, ...at });
      if (member.shown || !shown) continue;
      const message = `${subjectOf(this.site, event.zone ?? '')} is now part of the alert for ${quote(cause ?? '')}.`;
      out.push({ ...event, ...at, status: 'resolved', message });
    }
    return out;
  }

  /** Gives each alert to the widest likely cause that explains it, or leaves it for a while with one that has ended. */
  private group({ time }: LocalTime): Map<string, Member[]> {
    const { members, suspects } = this.state;
    const byZone = new Map<string | undefined, Suspect[]>();
    const widest = [...suspects.values()].sort((a, b) => (b.zones?.length ?? 0) - (a.zones?.length ?? 0));
    for (const suspect of widest)
      for (const zone of suspect.zones ?? []) byZone.set(zone, [...(byZone.get(zone) ?? []), suspect]);
    const groups = new Map(widest.map(({ cause }): [string, Member[]] => [cause, []]));
    for (const member of members.values()) {
      const { zone } = member.event;
      const rule = this.rules.get(member.event.rule);
      const wait = rule && isStepRule(rule) ? rule.clearFor : 0;
      const fitting = (byZone.get(zone) ?? []).filter((suspect) => explains(suspect, rule));
      const owner =
        rule?.when === 'cause'
          ? suspects.get(zone ?? '')
          : (fitting.find(({ ended }) => !ended) ??
            fitting.find(({ ended }) => !member.shown && time <= (ended?.at ?? time) + wait));
      member.cause = owner?.cause;
      if (owner) groups.get(owner.cause)?.push(member);
    }
    return groups;
  }

  /** Fires or resolves a cause's shared alert. A member that can speak for the rest is left to do so. */
  private *speak(suspect: Suspect, group: readonly Member[], at: LocalTime): Generator<AlertEvent> {
    const { cause, zones = [], ended, probability: value, shared } = suspect;
    const subject = subjectOf(this.site, cause);
    const top = group.reduce((most, { event }) => Math.max(most, rank(event)), 0);
    const named = group.find(
      ({ event }) => this.rules.get(event.rule)?.when === 'cause' && rank(event) === top,
    );
    if (shared) {
      // A receiver may tell alerts apart by severity, so the alert is resolved and fired again to raise it.
      const outgrown = top > rank(shared);
      if (!outgrown && (!ended || group.length > 0)) return;
      const facts = outgrown ? 'now explains a more severe alert' : 'is no longer likely';
      suspect.shared = undefined;
      yield { ...shared, ...at, status: 'resolved', value, message: `${subject} ${facts}.` };
    }
    const alone = !shared && !ended && zones.length === 1 && group.length === 1 ? group[0] : undefined;
    const speaker = named ?? alone;
    if (speaker) speaker.cause = undefined;
    if (speaker || group.length === 0 || (ended && !shared)) return;
    yield (suspect.shared = {
      ...at,
      site: this.site,
      id: idOf(this.site, SHARED_CAUSE, cause),
      rule: SHARED_CAUSE,
      status: 'firing',
      severity: SEVERITIES[top] as AlertEvent['severity'],
      zone: cause,
      value,
      threshold: LIKELY,
      since: shared?.since ?? at.time,
      message: `${subject} ${describeCause(suspect)}.`,
    });
  }
}
