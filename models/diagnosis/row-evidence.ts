import type { LocalTime } from '../../records/counts.js';
import { InputError, quote } from '../../records/errors.js';
import type { FactorGraph } from '../../records/factors.js';
import { findState } from '../../records/readings.js';
import { Rejection, type Row } from '../../records/streams.js';
import { ImpossibleEvidence } from '../factors/method.js';
import { toLocalTime, toName } from '../steps/reading.js';
import type { Beliefs } from './beliefs.js';
import type { Reading } from './network.js';

export interface RowEvidenceState {
  /** Of the last row that was taken. */
  at?: LocalTime;
  /** By name, each variable's last row. One that was withdrawn or has expired has no state. */
  readonly rows: Map<string, { readonly time: number; readonly state?: string }>;
}

/** Keeps the newest reading of each variable, until it is withdrawn or expires. */
export class RowEvidence {
  constructor(
    private readonly graph: FactorGraph,
    private readonly find: (name: string) => number,
    private readonly expire = Infinity,
    readonly state: RowEvidenceState = { rows: new Map() },
  ) {}

  /** Returns the row's time if the evidence has changed. A rejected row changes nothing, not even the time. */
  read(row: Row, beliefs: Beliefs): LocalTime | Rejection | undefined {
    const { rows } = this.state;
    try {
      const [at, name] = [toLocalTime(row), toName('variable', row.variable)];
      const v = this.find(name);
      const reading = this.readingOf(v, row.state);
      if (at.time < (rows.get(name)?.time ?? -Infinity))
        return new Rejection('late', `${quote(name)} has a later reading`, row, row.place);
      const changes = this.expired(at.time, beliefs);
      changes.delete(v);
      if (reading?.text !== beliefs.readings.get(v)?.text) changes.set(v, reading);
      this.apply(changes, beliefs);
      rows.set(name, { time: at.time, state: reading?.text });
      this.state.at = at;
      return changes.size > 0 ? at : undefined;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (!(error instanceof ImpossibleEvidence))
        return new Rejection('invalid', error.reason, row, row.place);
      const reason = `${quote(String(row.variable))} cannot be ${quote(String(row.state))}: the model rules that out, given the other readings`;
      return new Rejection('conflict', reason, row, row.place);
    }
  }

  /** Lets time pass after the last row. Returns the new time if a reading has expired. */
  wait(duration: number, beliefs: Beliefs): LocalTime | undefined {
    const { at } = this.state;
    if (!at) return undefined;
    const changes = this.expired(at.time + duration, beliefs);
    this.apply(changes, beliefs);
    return changes.size > 0 ? { ...at, time: at.time + duration } : undefined;
  }

  /** Gives fresh beliefs the saved readings, but for those that a changed model cannot take. */
  replay(beliefs: Beliefs): void {
    for (const [name, { state }] of this.state.rows) {
      try {
        const v = this.find(name);
        if (state !== undefined) beliefs.update(new Map([[v, this.readingOf(v, state)]]));
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        this.state.rows.delete(name);
      }
    }
  }

  private readingOf(v: number, given: unknown): Reading | undefined {
    if (given === null || given === '') return undefined;
    if (given === undefined)
      throw new InputError('the row has no "state"; to withdraw a reading, make it empty or null');
    const variable = this.graph.variables[v];
    const state = findState(variable, typeof given === 'boolean' ? String(given) : toName('state', given));
    const likelihood = variable.states.map((_, s) => Number(s === state));
    return { likelihood, name: variable.name, text: variable.states[state] };
  }

  private expired(now: number, { readings }: Beliefs): Map<number, Reading | undefined> {
    const gone = new Map<number, undefined>();
    if (this.expire === Infinity) return gone;
    for (const [v, { name }] of readings)
      if ((this.state.rows.get(name)?.time ?? now) + this.expire <= now) gone.set(v, undefined);
    return gone;
  }

  private apply(changes: Map<number, Reading | undefined>, beliefs: Beliefs): void {
    if (changes.size > 0) beliefs.update(changes);
    for (const [v, reading] of changes) {
      const { name } = this.graph.variables[v];
      const last = this.state.rows.get(name);
      if (last && !reading) this.state.rows.set(name, { time: last.time });
    }
  }
}
