import { InputError, type Place, quote } from '../../../records/errors.js';
import type { FactorGraph, Findings } from '../../../records/factors.js';
import { findingsOf, findState, type Reading, variableFinder } from '../../../records/readings.js';
import { readName } from '../cells.js';
import { requireColumn } from '../columns.js';
import { streamTable } from '../table.js';
import { MAX_EVIDENCE_BYTES } from './limits.js';
import { Scanner } from './scanner.js';
import { readWholeText } from './whole-text.js';

const VARIABLE = ['variable', 'var', 'node', 'alarm', 'name'];
const STATE = ['state', 'value', 'status'];

type Add = (variable: number, state: number, place: Place) => void;

/** Reads `variable,state` CSV, or UAI evidence, which starts with a number. A reading may be repeated. */
export async function readEvidence(path: string, graph: FactorGraph): Promise<Reading[]> {
  const readings = new Map<number, Required<Reading>>();
  const add: Add = (variable, state, place) => {
    const first = readings.get(variable);
    if (!first) {
      readings.set(variable, { variable, state, place });
    } else if (first.state !== state) {
      const { name, states } = graph.variables[variable];
      const earlier = `${quote(states[first.state])} on line ${first.place.line}`;
      throw new InputError(
        `${quote(name)} is ${quote(states[state])} here, but ${earlier}; keep one of them`,
        place,
      );
    }
  };
  const text = await readWholeText(path, MAX_EVIDENCE_BYTES);
  const ahead = new Scanner(text, path);
  if (!ahead.peek()) return [];
  if (/^[+-]?[\d.]+$/.test(ahead.word(''))) addUai(text, path, graph, add);
  else await addCsv(path, graph, add);
  return [...readings.values()];
}

export async function readFindings(path: string, graph: FactorGraph): Promise<Findings> {
  return findingsOf(graph, await readEvidence(path, graph));
}

async function addCsv(path: string, graph: FactorGraph, add: Add): Promise<void> {
  const findVariable = variableFinder(graph);
  const rows = streamTable<never>(
    path,
    (header) => {
      const remedy = 'the first line must name the columns, with variable,state among them';
      const [name, state] = [VARIABLE, STATE].map((aliases) => requireColumn(header, aliases, remedy));
      return (cells, place) => {
        const variable = findVariable(readName(cells[name], 'variable'));
        if (cells[state] === '') throw new InputError('the state is empty; leave out what was not observed');
        add(variable, findState(graph.variables[variable], readName(cells[state], 'state')), place);
      };
    },
    { mayBeEmpty: true },
  );
  // The rows add no records, so one step reads them all.
  await rows.next();
}

/** A count and that many pairs of a variable and a state. The 2010 form has a count of samples before that. */
function addUai(text: string, path: string, graph: FactorGraph, add: Add): void {
  const next = (scanner: Scanner, what: string): number => scanner.whole(what, 0, Number.MAX_SAFE_INTEGER);
  const numbers: number[] = [];
  for (const ahead = new Scanner(text, path); ahead.peek();)
    numbers.push(next(ahead, 'each word of UAI evidence'));

  const scanner = new Scanner(text, path);
  let count = next(scanner, 'the count');
  if (numbers.length !== 1 + 2 * count) {
    let [samples, at] = [0, 1];
    for (; at < numbers.length; at += 1 + 2 * numbers[at]) samples++;
    if (count > 1 && samples === count && at === numbers.length)
      throw scanner.fault(`the file holds ${count} samples of evidence; give one at a time`);
    if (count === 1 && (numbers.length > 3 || numbers[1] === 0)) count = next(scanner, 'the count');
  }

  // A libDAI file's variables go by their labels, which may have gaps. Others go by their order.
  const { variables } = graph;
  const labelled = variables.every(({ name }) => /^\d+$/.test(name));
  const findVariable = variableFinder(graph);
  for (let i = 1; i <= count; i++) {
    const what = `the variable of reading ${i} of ${count}`;
    const variable = labelled
      ? findVariable(String(next(scanner, what)), scanner.place)
      : scanner.whole(what, 0, variables.length - 1);
    const { name, states } = variables[variable];
    add(variable, scanner.whole(`the state of variable ${quote(name)}`, 0, states.length - 1), scanner.place);
  }
  scanner.end('the last reading');
}
