import { InputError, type Place, quote } from './errors.js';
import type { FactorGraph, Findings, Variable } from './factors.js';
import { suggest } from './suggest.js';

/** A variable that was seen in one state, both by index. */
export interface Reading {
  readonly variable: number;
  readonly state: number;
  readonly place?: Place;
}

const OFF = ['off', 'false', 'no', '0', '0.0', 'f', 'n', 'ok', 'clear', 'resolved', 'inactive', 'absent'];
const ON = ['on', 'true', 'yes', '1', '1.0', 't', 'y', 'alarm', 'firing', 'active', 'present'];

/** Only these pairs are known to mean "no" and "yes". Numbered states are not: they may count anything. */
const SWITCHES = ['off,on', 'false,true', 'no,yes'];

/** The index of a state by its name, in any case if that is plain, or by another word for off or on. */
export function findState({ name, states }: Variable, text: string): number {
  const exact = states.indexOf(text);
  if (exact >= 0) return exact;
  const word = text.trim().toLowerCase();
  const lower = states.map((state) => state.toLowerCase());
  if (lower.includes(word) && lower.indexOf(word) === lower.lastIndexOf(word)) return lower.indexOf(word);
  const pair = [...lower].sort();
  if (SWITCHES.includes(pair.join())) {
    // A digit could as well be an index, so it is taken only where both meanings agree.
    const ambiguous = /^\d/.test(word) && lower[0] !== pair[0];
    const side = [OFF, ON].findIndex((words) => words.includes(word));
    if (side >= 0 && !ambiguous) return lower.indexOf(pair[side]);
  }
  const hint = states.length <= 8 ? `; choose from ${states.join(', ')}` : suggest(text, states);
  throw new InputError(`${quote(name)} has no state ${quote(text)}${hint}`);
}

/** Makes a function that gives a variable's index by its name. */
export function variableFinder({ variables }: FactorGraph): (name: string, place?: Place) => number {
  const indices = new Map(variables.map(({ name }, index) => [name, index]));
  return (name, place) => {
    const index = indices.get(name);
    if (index !== undefined) return index;
    // Pasted names differ unseen, by a no-break space or by how an accent is encoded.
    const plain = name.normalize('NFKC');
    const alike = variables.filter((variable) => variable.name.normalize('NFKC') === plain);
    if (alike.length === 1) return variables.indexOf(alike[0]);
    const numbered = variables.length > 1 && variables.every((variable, i) => variable.name === String(i));
    const hint = numbered
      ? `; they are numbered from 0 to ${variables.length - 1}`
      : suggest(name, [...indices.keys()]);
    throw new InputError(`the model has no variable ${quote(name)}${hint}`, place);
  };
}

export function findingsOf({ variables }: FactorGraph, readings: readonly Reading[]): Findings {
  return new Map(
    readings.map(({ variable, state }) => [
      variable,
      variables[variable].states.map((_, index) => (index === state ? 1 : 0)),
    ]),
  );
}
