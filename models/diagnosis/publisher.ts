import {
  type CauseBoard,
  type CauseChange,
  type Diagnosis,
  MAX_BOARD_CAUSES,
  type Witness,
} from '../../records/causes.js';
import type { LocalTime } from '../../records/counts.js';
import type { Beliefs } from './beliefs.js';
import type { Cause } from './network.js';

/** A board weighs the readings only for causes that are at least this likely. */
const WORTH_WEIGHING = 0.01;

export interface PublisherState {
  at?: LocalTime;
  /** By cause, the probability that was last sent. Until then, its prior stands for that. */
  readonly sent: Map<string, number>;
  /** The causes that are above one half, each at its peak. */
  readonly spells: Map<string, Diagnosis & { readonly since: number }>;
  past: CauseBoard['past'];
}

interface Ranked {
  readonly cause: Cause;
  readonly probability: number;
  readonly prior: number;
}

const diagnosisOf = ({ cause, probability }: Ranked, witnesses: readonly Witness[] = []): Diagnosis => ({
  cause: cause.name,
  ...(cause.kind && { kind: cause.kind }),
  probability,
  ...(cause.zones && { zones: cause.zones }),
  witnesses,
});

const sentence = ({ variable, reading, weight }: Witness): string =>
  `${variable}: ${reading} (${weight > 0 ? '+' : ''}${weight.toFixed(1)})`;

/** Says what has changed in one site's beliefs. */
export class Publisher {
  private retired = false;

  constructor(
    private readonly site: string,
    private readonly causes: readonly Cause[],
    private readonly priors: readonly Float64Array[],
    private readonly beliefs: Beliefs,
    readonly state: PublisherState = { sent: new Map(), spells: new Map(), past: [] },
  ) {}

  /** The causes that have moved by `minChange` since they were last sent, or across one half. Likeliest first. */
  changes(at: LocalTime, minChange: number): CauseChange[] {
    const { state, site, beliefs } = this;
    state.at = at;
    const moved = this.ranked(({ cause, probability, prior }) => {
      const last = state.sent.get(cause.name) ?? prior;
      const turned = probability > 0.5 !== state.spells.has(cause.name);
      return turned || Math.abs(probability - last) >= Math.max(minChange, 1e-12);
    });
    const witnesses = beliefs.witnesses(moved.map(({ cause }) => cause));
    const rows = moved.map((ranked, k): CauseChange => {
      const diagnosis = diagnosisOf(ranked, witnesses[k]);
      this.note(diagnosis, at.time);
      const evidence = witnesses[k].map(sentence).join('; ');
      return { ...at, site, ...diagnosis, evidence, ...beliefs.provenance };
    });
    return [...rows, ...this.retire(at)];
  }

  board(diagnosis: string): CauseBoard | undefined {
    const { state, site, beliefs } = this;
    if (!state.at) return undefined;
    const top = this.ranked(() => true).slice(0, MAX_BOARD_CAUSES);
    const likely = top.filter(({ probability }) => probability >= WORTH_WEIGHING);
    const witnesses = beliefs.witnesses(likely.map(({ cause }) => cause));
    const causes = top.map((ranked, k) => {
      const since = state.spells.get(ranked.cause.name)?.since;
      return {
        ...diagnosisOf(ranked, witnesses[k]),
        prior: ranked.prior,
        ...(since !== undefined && { since }),
      };
    });
    const sizes = { total: this.causes.length, readings: beliefs.readings.size };
    return { diagnosis, site, ...state.at, causes, ...sizes, past: state.past, ...beliefs.provenance };
  }

  private ranked(keep: (ranked: Ranked) => boolean): Ranked[] {
    return this.causes
      .map((cause) => ({
        cause,
        probability: Math.min(1, this.beliefs.marginal(cause.variable)[cause.state]),
        prior: this.priors[cause.variable][cause.state],
      }))
      .filter(keep)
      .sort((a, b) => b.probability - a.probability);
  }

  private note(diagnosis: Diagnosis, time: number): void {
    const { state } = this;
    const { cause, probability } = diagnosis;
    const spell = state.spells.get(cause);
    state.sent.set(cause, probability);
    if (probability > (spell?.probability ?? 0.5))
      state.spells.set(cause, { ...diagnosis, since: spell?.since ?? time });
    if (probability > 0.5 || !spell) return;
    state.spells.delete(cause);
    state.past = [{ ...spell, until: time }, ...state.past].slice(0, MAX_BOARD_CAUSES);
  }

  /** A restored state may have causes that the model no longer has. They fall to zero, so that their alerts resolve. */
  private retire(at: LocalTime): CauseChange[] {
    if (this.retired) return [];
    this.retired = true;
    const names = new Set(this.causes.map(({ name }) => name));
    return [...this.state.sent.keys()]
      .filter((cause) => !names.has(cause))
      .map((cause) => {
        const gone = { cause, probability: 0, witnesses: [] };
        this.note(gone, at.time);
        this.state.sent.delete(cause);
        return { ...at, site: this.site, ...gone, evidence: '', ...this.beliefs.provenance };
      });
  }
}
