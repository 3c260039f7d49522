import { type CauseBoard, type CauseChange, DISTRUST, type Distrust } from '../../records/causes.js';
import type { LocalTime } from '../../records/counts.js';
import { InputError, quote } from '../../records/errors.js';
import type { Estimate } from '../../records/estimates.js';
import { variableFinder } from '../../records/readings.js';
import { Aside, Rejection, type Row } from '../../records/streams.js';
import type { Zone } from '../../records/zones.js';
import { Beliefs, type BeliefState } from './beliefs.js';
import type { DiagnosisSettings } from './options.js';
import { type GivenModel, prepare, type Prepared, prepareGiven } from './prepare.js';
import { Publisher, type PublisherState } from './publisher.js';
import { RowEvidence, type RowEvidenceState } from './row-evidence.js';
import { ZoneEvidence, type ZoneEvidenceState } from './zone-evidence.js';
import { type ZoneNetwork, zoneNetwork } from './zone-network.js';

const STATE_VERSION = 1;

interface Saved<Evidence> {
  readonly version: number;
  readonly digest: string;
  readonly beliefs: BeliefState;
  readonly published: PublisherState;
  readonly evidence: Evidence;
}

export type Said = CauseChange | Aside | Rejection;

/** One site's diagnosis. Its only Aside is DISTRUST. */
export interface DiagnosisMachine {
  push(record: Estimate | Row): Said[];
  idle(quiet: number): Said[];
  /** Undefined before any evidence. */
  board(name: string): CauseBoard | undefined;
  save(): unknown;
}

export type DiagnosisMachines = (site: string, saved?: unknown) => DiagnosisMachine;

const isEstimate = (record: Estimate | Row): record is Estimate => Array.isArray(record.surprises);

interface Opened<Evidence> extends Pick<DiagnosisMachine, 'board'> {
  readonly beliefs: Beliefs;
  /** Whether the state was saved under another model. */
  readonly changed: boolean;
  readonly evidence?: Evidence;
  readonly publish: (at?: LocalTime) => CauseChange[];
  readonly save: (evidence: Evidence) => Saved<Evidence>;
}

/** What both kinds of machine share. Under a changed model, beliefs start afresh and the rest is kept. */
function open<Evidence>(
  site: string,
  model: Prepared,
  { minChange }: DiagnosisSettings,
  given: unknown,
): Opened<Evidence> {
  const saved = structuredClone(given) as Saved<Evidence> | undefined;
  if (saved && saved.version !== STATE_VERSION)
    throw new InputError(
      `the saved diagnosis has version ${saved.version}, and only ${STATE_VERSION} can be read`,
    );
  const { solvers, priors, causes, digest } = model;
  const changed = saved !== undefined && saved.digest !== digest;
  const start = changed ? { readings: new Map(), provenance: saved.beliefs.provenance } : saved?.beliefs;
  const beliefs = new Beliefs(solvers, priors, start);
  const publisher = new Publisher(site, causes, priors, beliefs, saved?.published);
  return {
    beliefs,
    changed,
    evidence: saved?.evidence,
    publish: (at?: LocalTime): CauseChange[] => (at ? publisher.changes(at, minChange) : []),
    board: (name: string): CauseBoard | undefined => publisher.board(name),
    save: (evidence: Evidence): Saved<Evidence> =>
      structuredClone({
        version: STATE_VERSION,
        digest,
        beliefs: beliefs.save(),
        published: publisher.state,
        evidence,
      }),
  };
}

/** Machines that take rows of `variable` and `state`. */
export function modelMachines(given: GivenModel, settings: DiagnosisSettings): DiagnosisMachines {
  const model = prepareGiven(given, settings);
  const find = variableFinder(model.graph);
  const { expire, idle = Infinity } = settings;
  return (site, saved) => {
    const { beliefs, changed, evidence, publish, board, save } = open<RowEvidenceState>(
      site,
      model,
      settings,
      saved,
    );
    const rows = new RowEvidence(model.graph, find, expire, evidence);
    if (changed) rows.replay(beliefs);
    return {
      push(record) {
        if (isEstimate(record))
          return [
            new Rejection('invalid', 'a diagnosis of estimates needs "zones" in place of "model"', {
              time: record.time,
            }),
          ];
        const outcome = rows.read(record, beliefs);
        return outcome instanceof Rejection ? [outcome] : publish(outcome);
      },
      idle: (quiet) => (quiet >= idle ? publish(rows.wait(quiet, beliefs)) : []),
      board,
      save: () => save(rows.state),
    };
  };
}

/** Machines that take a filter's estimates, each with a model built from its site's zones. */
export function zoneMachines(zones: readonly Zone[], settings: DiagnosisSettings): DiagnosisMachines {
  const models = new Map<string | undefined, ZoneNetwork & Prepared>();
  const modelOf = (site?: string): ZoneNetwork & Prepared => {
    const known = models.get(site);
    if (known) return known;
    const own = zones.filter((zone) => zone.site === undefined || zone.site === site);
    const network = zoneNetwork(own, settings.priors);
    const model = { ...network, ...prepare(network.graph, settings) };
    models.set(site, model);
    return model;
  };
  if (zones.length === 0) throw new InputError('a diagnosis needs at least one zone');
  const named = new Set(zones.map(({ site }) => site));
  // A table that cannot be used is refused now, and not at the first record.
  modelOf(zones[0].site);
  return (site, saved) => {
    if (!named.has(site) && !named.has(undefined))
      throw new InputError(`the zones table has no row for site ${quote(site)}`);
    const model = modelOf(named.has(site) ? site : undefined);
    const { beliefs, evidence, publish, board, save } = open<ZoneEvidenceState>(site, model, settings, saved);
    const steps = new ZoneEvidence(model, evidence);
    return {
      push(record) {
        if (!isEstimate(record))
          return [
            new Rejection(
              'invalid',
              'a diagnosis of rows needs "model" in place of "zones"',
              record,
              record.place,
            ),
          ];
        if (record.time <= (steps.state.time ?? -Infinity)) return [];
        const changed = steps.read(record, beliefs);
        const rows = publish({ time: record.time, offset: record.offset });
        const distrust: Distrust = { site, counters: new Map(steps.state.distrusted) };
        return changed ? [new Aside(DISTRUST, distrust), ...rows] : rows;
      },
      idle: () => [],
      board,
      save: () => save(steps.state),
    };
  };
}
