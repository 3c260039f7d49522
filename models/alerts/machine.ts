import type { CauseChange } from '../../records/causes.js';
import type { LocalTime } from '../../records/counts.js';
import { quote } from '../../records/errors.js';
import type { Estimate } from '../../records/estimates.js';
import type { ClassChange } from '../../records/graphs.js';
import type { Machine } from '../../records/ports.js';
import type { AlertEvent } from '../../records/streams.js';
import { measureCause } from './causes.js';
import { idOf, subjectOf } from './events.js';
import { measure, type Measure, type Measures, WHOLE_SITE } from './measures.js';
import { Merger, type MergerState } from './merger.js';
import { measureNode } from './nodes.js';
import { isNodeRule, isStepRule, type Rule, type StepRule } from './rules.js';

/** An alert that is firing, or waiting out its `for`. Any other has no state. */
interface Alert {
  /** When it began to fire. */
  since?: number;
  /** The first of the unbroken run of steps that call for it to fire, or to resolve. */
  turning?: number;
  value: number;
  threshold: number;
}

interface Watch {
  readonly rule: Rule;
  /** The last step that the rule has judged, or that came before the rule did. */
  judged?: number;
  start?: number;
  readonly alerts: Map<string, Alert>;
}

/** At most one entry for each rule and zone or node, however long the site runs. */
interface AlertState {
  newest?: LocalTime;
  /** Of the last change of class or cause. */
  changed?: LocalTime;
  heard: Map<string, number>;
  readonly watches: Map<string, Watch>;
  /** Resolutions for rules that are gone, until they are sent. */
  readonly owed: AlertEvent[];
  /** Absent from a state that was saved before there were causes. */
  merging?: MergerState;
}

const sameRule = (a: Rule, b: Rule): boolean =>
  JSON.stringify(a, Object.keys(a).sort()) === JSON.stringify(b, Object.keys(b).sort());

/** A counter that is new has just been heard from: the filter scores no reading that it had no forecast for. */
function hear(before: AlertState['heard'], estimate: Estimate): AlertState['heard'] {
  const { time, occupancy, surprises, assumptions } = estimate;
  const known = assumptions.noise === 'sensors' ? before.keys() : occupancy.map(({ zone }) => zone);
  const heard = new Map([WHOLE_SITE, ...known].map((zone) => [zone, before.get(zone) ?? time]));
  for (const { zone = WHOLE_SITE } of surprises) heard.set(zone, time);
  if (surprises.length > 0 || [...heard.keys()].some((zone) => !before.has(zone)))
    heard.set(WHOLE_SITE, time);
  return heard;
}

type Change = [zone: string, status: AlertEvent['status'], alert: Alert, facts: string];

/** Moves one rule's alerts on by one step. */
function* advance(rule: StepRule, { alerts }: Watch, measures: Measures, time: number): Generator<Change> {
  for (const [zone, alert] of alerts) {
    if (measures.has(zone)) continue;
    alerts.delete(zone);
    if (alert.since !== undefined) yield [zone, 'resolved', alert, 'can no longer be judged by this rule'];
  }
  for (const [zone, found] of measures) {
    if (!found || (found.state !== 'breached' && !alerts.has(zone))) continue;
    const alert: Alert = { ...alerts.get(zone), value: found.value, threshold: found.threshold };
    const firing = alert.since !== undefined;
    alert.turning = found.state === (firing ? 'clear' : 'breached') ? (alert.turning ?? time) : undefined;
    // Silence is itself a duration, so its `for` is already in its measure.
    const wait = firing ? rule.clearFor : rule.when === 'silence' ? 0 : rule.for;
    const turns = alert.turning !== undefined && time - alert.turning >= wait;
    if (turns && !firing) [alert.since, alert.turning] = [time, undefined];
    if (firing ? turns : found.state !== 'breached') alerts.delete(zone);
    else alerts.set(zone, alert);
    if (turns) yield [zone, firing ? 'resolved' : 'firing', alert, found.describe()];
  }
}

/** A node or a cause is heard of only when it changes, so its alert turns at once. */
function turn({ alerts }: Watch, id: string, time: number, found?: Measure): Change | undefined {
  const firing = alerts.get(id);
  if (found?.state !== (firing ? 'clear' : 'breached')) return undefined;
  const alert = { since: firing?.since ?? time, value: found.value, threshold: found.threshold };
  if (firing) alerts.delete(id);
  else alerts.set(id, alert);
  return [id, firing ? 'resolved' : 'firing', alert, found.describe()];
}

function eventOf(site: string, name: string, rule: Rule, at: LocalTime, change: Change): AlertEvent {
  const [zone, status, { value, threshold, since = at.time }, facts] = change;
  return {
    time: at.time,
    offset: at.offset,
    site,
    id: zone === WHOLE_SITE ? idOf(site, name) : idOf(site, name, zone),
    rule: name,
    status,
    severity: rule.severity,
    ...(zone !== WHOLE_SITE && { zone }),
    value,
    threshold,
    since,
    message: `${subjectOf(site, zone)} ${facts}.`,
  };
}

/** Keeps the state of each rule that is as it was, and resolves what the others had firing. */
function reconcile(site: string, state: AlertState, rules: ReadonlyMap<string, Rule>): AlertState {
  const { newest } = state;
  for (const [name, { rule, alerts }] of state.watches) {
    const now = rules.get(name);
    if (now && sameRule(now, rule)) continue;
    state.watches.delete(name);
    const facts = `is no longer judged as before, since the rule was ${now ? 'changed' : 'removed'}`;
    const at = isStepRule(rule) ? newest : state.changed;
    for (const [zone, alert] of alerts)
      if (at && alert.since !== undefined)
        state.owed.push(eventOf(site, name, rule, at, [zone, 'resolved', alert, facts]));
  }
  const watches = [...rules].map(([name, rule]): [string, Watch] => [
    name,
    state.watches.get(name) ?? { rule, judged: newest?.time, alerts: new Map() },
  ]);
  return { ...state, watches: new Map(watches) };
}

export type AlertInput = Estimate | ClassChange | CauseChange;

export interface AlertMachine extends Machine<AlertInput, AlertEvent> {
  push(record: AlertInput): AlertEvent[];
  flush(): AlertEvent[];
  save(): unknown;
}

const isChange = (record: AlertInput): record is ClassChange => 'label' in record;
const isCause = (record: AlertInput): record is CauseChange => 'cause' in record;

/** More warnings than this are not given, as a rule may name thousands of zones. */
const MAX_WARNINGS = 1000;

/**
 * Makes each site's machine, from its saved state if it has any. A rule judges a step once, when it is first sent.
 * Flows are known only later, so they are judged when the step is final.
 *
 * @param warn is told once of each reason why a rule cannot fire, with the first site where it was found
 */
export function alertMachines(
  rules: Readonly<Record<string, Rule>>,
  warn: (message: string, site: string) => void,
): (site: string, saved?: unknown) => AlertMachine {
  const said = new Set<string>();
  const say = (message: string, site: string): void => {
    if (said.has(message) || said.size >= MAX_WARNINGS) return;
    said.add(message);
    warn(message, site);
  };
  const all = Object.values(rules);
  const [judgesNodes, judgesSteps] = [isNodeRule, isStepRule].map(
    (fits) => all.length === 0 || all.some(fits),
  );
  return (site, saved) => {
    const own = new Map(Object.entries(rules).filter(([, { sites }]) => sites?.includes(site) ?? true));
    const fresh: AlertState = { heard: new Map(), watches: new Map(), owed: [] };
    const state = reconcile(site, structuredClone(saved as AlertState | undefined) ?? fresh, own);
    const merger = new Merger(site, own, state.merging);
    state.merging = merger.state;
    const flush = (): AlertEvent[] => merger.pass(state.owed.splice(0));
    const pushChange = (change: ClassChange | CauseChange): AlertEvent[] => {
      const at = (state.changed = { time: change.time, offset: change.offset ?? 0 });
      const events: AlertEvent[] = [];
      for (const [name, watch] of state.watches) {
        const { rule } = watch;
        const turned = isCause(change)
          ? rule.when === 'cause' && turn(watch, change.cause, at.time, measureCause(rule, change))
          : isNodeRule(rule) && turn(watch, change.id, at.time, measureNode(rule, change));
        if (turned) events.push(eventOf(site, name, rule, at, turned));
      }
      return events;
    };
    const pushEstimate = (estimate: Estimate): AlertEvent[] => {
      const { time, offset, final } = estimate;
      if (time > (state.newest?.time ?? -Infinity)) {
        state.newest = { time, offset };
        state.heard = hear(state.heard, estimate);
      }
      const events: AlertEvent[] = [];
      for (const [name, watch] of state.watches) {
        if (!isStepRule(watch.rule)) continue;
        if (time <= (watch.judged ?? -Infinity) || (watch.rule.when === 'flow' && !final)) continue;
        watch.judged = time;
        const measures = measure(watch.rule, {
          estimate,
          heard: state.heard,
          start: (watch.start ??= time),
          warn: (problem) => say(`The rule ${quote(name)} ${problem}.`, site),
        });
        for (const change of advance(watch.rule, watch, measures, time))
          events.push(eventOf(site, name, watch.rule, estimate, change));
      }
      return events;
    };
    const push = (record: AlertInput): AlertEvent[] => {
      if (isCause(record)) return [...flush(), ...merger.hear(record, pushChange(record))];
      if (isChange(record) ? !judgesNodes : !judgesSteps)
        say(`No rule judges ${isChange(record) ? 'changes of class' : 'estimates'}; check "from".`, site);
      if (isChange(record)) return [...flush(), ...pushChange(record)];
      return [...flush(), ...merger.step(record, pushEstimate(record))];
    };
    return { push, flush, idle: flush, save: () => structuredClone(state) };
  };
}
