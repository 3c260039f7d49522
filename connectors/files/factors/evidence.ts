import { unescapeFormula } from '../../../records/csv-cell.js';
import { InputError, type Place, quote } from '../../../records/errors.js';
import type { FactorGraph, Findings } from '../../../records/factors.js';
import type { EvidenceColumns } from '../../../records/graph-columns.js';
import type { ReadOptions } from '../../../records/read-options.js';
import { findingsOf, findState, type Reading, variableFinder } from '../../../records/readings.js';
import { readName } from '../cells.js';
import { asCell } from '../csv.js';
import { headerClues, isNoLabel, roleFinder } from '../graph-names.js';
import { looksLikeAside } from '../survey/asides.js';
import { streamTable } from '../table.js';
import { CHUNK_BYTES, openText, readBytes } from '../text.js';
import { MAX_EVIDENCE_BYTES, MIB } from './limits.js';
import { Scanner } from './scanner.js';

type Options = ReadOptions & EvidenceColumns;
type Add = (variable: number, state: number, place: Place) => void;

/** Reads a table of `variable,state`, or UAI evidence, which is only numbers. A reading may be repeated. */
export async function readEvidence(
  path: string,
  graph: FactorGraph,
  options: Options = {},
): Promise<Reading[]> {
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
  const text = await uaiText(path, options);
  if (text === undefined) await addTable(path, graph, add, options);
  else if (new Scanner(text, path).peek()) addUai(text, path, graph, add);
  return [...readings.values()];
}

export async function readFindings(path: string, graph: FactorGraph): Promise<Findings> {
  return findingsOf(graph, await readEvidence(path, graph));
}

/** Undefined if the file is a table. */
async function uaiText(path: string, options: Options): Promise<string | undefined> {
  const { handle, size } = await openText(path, options);
  try {
    if (size > MAX_EVIDENCE_BYTES)
      throw new InputError(`the file is larger than the limit of ${MAX_EVIDENCE_BYTES / MIB} MiB`, {
        source: path,
      });
    const text = (await readBytes(handle, 0, size))
      .toString()
      .replace(/^\uFEFF+/, '')
      .replace(/\r\n?/g, '\n');
    const ahead = new Scanner(text, path);
    if (!ahead.peek()) return text;
    // A title may start with a number too.
    const named = /^\W*(variable|var|node|alarm|name)\W*[,;\t|]/im.test(text.slice(0, CHUNK_BYTES));
    return /^[+-]?[\d.]+$/.test(ahead.word('')) && !named ? text : undefined;
  } finally {
    await handle.close();
  }
}

async function addTable(path: string, graph: FactorGraph, add: Add, options: Options): Promise<void> {
  const findVariable = variableFinder(graph);
  const spellings = new Map(graph.variables.map(({ name }) => [asCell(name), name]));
  for (const { name } of graph.variables) spellings.set(name, name);
  const rows = streamTable<never>(
    path,
    (header) => {
      const { need } = roleFinder(header, options);
      const [nameAt, stateAt] = [need('variable'), need('state')];
      return (cells, place) => {
        const name = readName(cells[nameAt], 'variable');
        const variable = findVariable(spellings.get(name) ?? name);
        const { states } = graph.variables[variable];
        const cell = unescapeFormula(cells[stateAt]);
        const own = states.includes(cell) ? cell : states.find((state) => asCell(state) === cell);
        if (isNoLabel(cell) && !states.some((state) => state.toLowerCase() === cell.toLowerCase()))
          options.note?.('variables with a missing state were taken as not observed');
        else add(variable, findState(graph.variables[variable], own ?? cell), place);
      };
    },
    {
      ...options,
      ...headerClues(['variable', 'state'], options),
      mayBeEmpty: true,
      real: [...spellings.keys()].filter(looksLikeAside),
    },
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
