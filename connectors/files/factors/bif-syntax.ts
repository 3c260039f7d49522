import { InputError, type Place, quote } from '../../../records/errors.js';
import type { Variable } from '../../../records/factors.js';
import { allowance, MAX_ALL_ENTRIES, MAX_ALL_STATES, MAX_STATES, MAX_VARIABLES } from './limits.js';
import { Scanner } from './scanner.js';

/** Names between brackets. Each group is what stands between two commas. */
export type Names = readonly (readonly string[])[];

export interface Entry {
  /** The parents' states, for one row. */
  readonly at: Names | 'table' | 'default';
  readonly values: readonly number[];
  readonly place: Place;
}

export interface Block {
  /** The variable, and then its parents. */
  readonly names: readonly string[];
  readonly entries: readonly Entry[];
  readonly place: Place;
}

export interface BifFile {
  readonly variables: readonly (Variable & { readonly place: Place })[];
  readonly blocks: readonly Block[];
  /** The last line. */
  readonly end: Place;
}

const QUOTED = '"[^"\\n]{0,1000}"';
const SLASH = '/(?![/*])';
const WORD = new RegExp(`${QUOTED}|(?:[^\\s"{}()[\\],;|/]|${SLASH}){1,1000}`, 'y');
/** A state may hold nearly any mark, and an interval such as `(0,5]`. */
const STATE = new RegExp(`${QUOTED}|(?:[([][^\\s()[\\]{};]{0,80}[)\\]]|[^\\s"{}),;/]|${SLASH}){1,1000}`, 'y');
const PROPERTY = /"[^"\n]*"|[^;"\n]+/y;

const unquote = (word: string): string => (word.length > 1 && word[0] === '"' ? word.slice(1, -1) : word);

/** Commas are optional in BIF, so `a b` is two names or one, whichever makes up the number expected. */
export function splitNames(groups: Names, expected: number): string[] {
  return groups.length === expected ? groups.map((words) => words.join(' ')) : groups.flat();
}

/** The blocks of a BIF file, with no check of how they fit together. */
export function scanBif(text: string, source: string): BifFile {
  const scanner = new Scanner(text, source, false);
  const claimVariables = allowance(scanner, MAX_VARIABLES, 'variables');
  const claimStates = allowance(scanner, MAX_ALL_STATES, 'states');
  const claimEntries = allowance(scanner, MAX_ALL_ENTRIES, 'table entries');

  function unexpected(what: string, word: string): InputError {
    const hint = scanner.peek() ? '' : '; is the file cut short?';
    return scanner.fault(`expected ${what}, not ${quote(word)}${hint}`);
  }
  function expect(wanted: string): void {
    const word = scanner.word(`"${wanted}"`, WORD);
    if (word.toLowerCase() !== wanted) throw unexpected(`"${wanted}"`, word);
  }
  const skip = (mark: string): boolean => scanner.peek() === mark && scanner.word(mark, WORD) === mark;

  function names(close: string, pattern: RegExp): Names {
    const groups: string[][] = [[]];
    const what = `a name or "${close}"`;
    for (let count = 0; !skip(close); count++) {
      const word = scanner.word(what, pattern);
      if (count > 2 * MAX_STATES) throw scanner.fault(`the list has more than ${MAX_STATES} names`);
      if (word === ',' || word === '|') groups.push([]);
      else if (/^([{}();"]|"")$/.test(word)) throw unexpected(what, word);
      else groups[groups.length - 1].push(unquote(word));
    }
    return groups.filter((words) => words.length > 0);
  }

  /** Hands on the first word of each statement as far as the closing brace, but for properties. */
  function body(what: string, take: (word: string) => boolean): void {
    while (!skip('}')) {
      const word = scanner.word(`${what} or "}"`, WORD);
      const key = word.toLowerCase();
      if (key === 'property') while (scanner.word('the ";" of a property', PROPERTY) !== ';');
      else if (key !== ';' && !take(key)) throw unexpected(`${what} or "}"`, word);
    }
  }

  function variable(): BifFile['variables'][number] {
    const { place } = scanner;
    const name = names('{', WORD).flat().join(' ');
    if (!name) throw scanner.fault('the variable has no name');
    let states: string[] = [];
    body('"type"', (word) => {
      if (word !== 'type' || states.length > 0) return false;
      expect('discrete');
      expect('[');
      const size = scanner.word('the number of states', WORD);
      if (!/^\d+$/.test(size) || Number(size) < 1 || Number(size) > MAX_STATES)
        throw unexpected(`a number of states from 1 to ${MAX_STATES}`, size);
      expect(']');
      skip('=');
      expect('{');
      states = splitNames(names('}', STATE), Number(size));
      if (states.length !== Number(size))
        throw scanner.fault(`${quote(name)} claims ${size} states, but lists ${states.length}`);
      if (new Set(states).size < states.length) throw scanner.fault(`${quote(name)} lists a state twice`);
      return true;
    });
    if (states.length === 0) throw new InputError(`${quote(name)} has no "type discrete" line`, place);
    claimVariables(1);
    claimStates(states.length);
    return { name, states, place };
  }

  function block(): Block {
    const { place } = scanner;
    expect('(');
    const groups = names(')', WORD);
    if (groups.length === 0) throw scanner.fault('the probability block names no variable');
    const declared = groups.every((words) => words.length === 1 || known.has(words.join(' ')));
    expect('{');
    const entries: Entry[] = [];
    body('"table", "default", a row in brackets', (word) => {
      if (word !== '(' && word !== 'table' && word !== 'default') return false;
      const { place } = scanner;
      const at = word === '(' ? names(')', STATE) : word;
      const values: number[] = [];
      while (!skip(';')) {
        if (skip(',')) continue;
        if (/[(}]/.test(scanner.peek())) throw scanner.fault('the row must end with ";"');
        claimEntries(1);
        values.push(scanner.weight('a probability', WORD));
      }
      entries.push({ at, values, place });
      return true;
    });
    return { names: declared ? splitNames(groups, groups.length) : groups.flat(), entries, place };
  }

  const variables: BifFile['variables'][number][] = [];
  const known = new Set<string>();
  const blocks: Block[] = [];
  while (scanner.peek()) {
    const word = scanner.word('', WORD);
    const key = word.toLowerCase();
    if (key === 'variable') {
      variables.push(variable());
      known.add(variables[variables.length - 1].name);
    } else if (key === 'probability') {
      blocks.push(block());
    } else if (key === 'network') {
      while (!skip('{')) scanner.word('"{"', WORD);
      body('"property"', () => false);
    } else if (key !== ';') {
      throw unexpected('"network", "variable" or "probability"', word);
    }
  }
  return { variables, blocks, end: scanner.place };
}
