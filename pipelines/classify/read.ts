import { isTotal } from '../../connectors/files/cells.js';
import { readEdges } from '../../connectors/files/edges.js';
import { withFallback } from '../../connectors/files/fallback.js';
import { headerClues, roleFinder } from '../../connectors/files/graph-names.js';
import { openNodes, type NodeRow } from '../../connectors/files/nodes.js';
import { looksLikeAside } from '../../connectors/files/survey/asides.js';
import type { SurveyOptions } from '../../connectors/files/survey/survey.js';
import { streamTable } from '../../connectors/files/table.js';
import { LiveGraph } from '../../models/graphs/live-graph.js';
import type { Snapshot } from '../../models/graphs/live/snapshot.js';
import { isDecimal } from '../../records/csv-cell.js';
import { describePlace, InputError, quote, type Place } from '../../records/errors.js';
import type { GraphColumns } from '../../records/graph-columns.js';
import type { GraphEvent } from '../../records/graphs.js';
import type { ReadOptions } from '../../records/read-options.js';
import type { Monitor } from '../monitor.js';
import { dashed } from '../settings.js';

export interface GraphFiles {
  readonly nodes: string;
  readonly edges: string;
  /** For each file that can be read with it. */
  readonly read?: ReadOptions & GraphColumns;
}

export type GivenNode = Pick<NodeRow, 'id' | 'label' | 'test' | 'trusted'> & { readonly line?: number };

export interface GraphReading {
  /** It holds no label of the test split. */
  readonly snapshot: Snapshot;
  /** In the file's order, which is also the snapshot's. */
  readonly nodes: readonly GivenNode[];
  readonly features: { readonly listed: boolean; readonly columns: readonly string[] };
  readonly edges: { count: number; loops: number; repeats: number; weighted: boolean };
  /** How each file was read. */
  readonly notes: Record<'nodes' | 'edges', ReadonlySet<string>>;
}

const TABLES = {
  nodes: { roles: ['id', 'label'], usualSheet: /^(nodes?|vertices)([ _-]?list)?$/i },
  edges: { roles: ['source', 'target'], usualSheet: /^(edges?|links?)([ _-]?list)?$/i },
} as const;

type Table = keyof typeof TABLES;
type Settled = Record<Table, { options: ReadOptions & GraphColumns; notes: string[] }>;

const STANDS_FOR_NONE = /^(none|unknown|unlabell?ed|\?|-|-1)$/i;

const listed = (names: readonly string[]): string =>
  names.slice(0, 5).map(quote).join(', ') + (names.length > 5 ? ` and ${names.length - 5} more` : '');

/** Is equal for two spellings of what may be one name, such as `1` and `1.0`. */
const sameKey = (name: string): string =>
  isDecimal(name) ? String(Number(name)) : name.normalize().toLowerCase();

function apply(graph: LiveGraph, event: GraphEvent, place: Place): void {
  try {
    graph.apply(event);
  } catch (error) {
    throw error instanceof InputError ? new InputError(error.reason, place) : error;
  }
}

function checkLabels(nodes: readonly GivenNode[], source: string, warn: (text: string) => void): void {
  const firsts = new Map<string, GivenNode>();
  for (const node of nodes)
    if (node.label !== undefined && !node.test && !firsts.has(node.label)) firsts.set(node.label, node);
  const outside = nodes.some(({ test, label }) => test && label) ? ' outside the test split' : '';
  const remedy = 'label some nodes of at least two classes';
  if (firsts.size === 0) throw new InputError(`no node${outside} has a label; ${remedy}`, { source });
  if (firsts.size === 1)
    throw new InputError(`every label${outside} is ${listed([...firsts.keys()])}; ${remedy}`, { source });

  const spellings = new Map<string, string>();
  for (const [label, { line }] of firsts) {
    const key = sameKey(label);
    const [other, at] = [spellings.get(key), `${source}, line ${line}`];
    if (other !== undefined) warn(`${at}: ${quote(label)} and ${quote(other)} are taken as two classes`);
    if (STANDS_FOR_NONE.test(label))
      warn(`${at}: ${quote(label)} is taken as a class; if the label is unknown, leave the cell empty`);
    spellings.set(key, label);
  }
  const unseen = nodes.flatMap(({ label }) => (label === undefined || firsts.has(label) ? [] : label));
  if (unseen.length > 0)
    warn(
      `${source}: only the test split has ${listed([...new Set(unseen)])}, so no node is given that class`,
    );
}

async function readNodes(
  path: string,
  ignore: readonly string[],
  options: SurveyOptions & GraphColumns,
  monitor: Monitor,
): Promise<Pick<GraphReading, 'nodes' | 'features'> & { graph: LiveGraph }> {
  const [graph, nodes] = [new LiveGraph(), [] as GivenNode[]];
  const file = openNodes(path, ignore, options);
  for await (const { records } of file.batches) {
    monitor.signal?.throwIfAborted();
    monitor.onActivity?.('reading the nodes');
    for (const { id, label, trusted, test, features, place } of records) {
      const slot = graph.slotOf(id);
      if (slot !== undefined)
        throw new InputError(`the id ${quote(id)} is already on line ${nodes[slot].line}; keep one`, place);
      apply(graph, test ? { id, features } : { id, features, label, trusted }, place);
      nodes.push({ id, label, trusted, test, line: place.line });
    }
  }
  const { used, unused, listed: hasList } = file.columns();
  if (unused.length === 0) return { graph, nodes, features: { listed: hasList, columns: used } };
  monitor.onWarning?.(`${path}: columns without numbers are not used: ${listed(unused)}`);
  // Their empty cells were taken for missing numbers, since only the last row tells that there are none.
  return readNodes(path, [...ignore, ...unused], options, monitor);
}

/** A flag that was meant for one file must not break the other, which goes without it if its columns are lost by it. */
async function settle(files: GraphFiles, table: Table): Promise<Settled[Table]> {
  const { roles, usualSheet } = TABLES[table];
  const given: ReadOptions & GraphColumns = { ...files.read, usualSheet };
  const flags = (['headerLine', 'delimiter', 'sheet'] as const).filter((name) => given[name] !== undefined);
  if (flags.length === 0) return { options: given, notes: [] };
  const findColumns = async (options: typeof given): Promise<typeof given> => {
    const batches = streamTable<true>(
      files[table],
      (header) => {
        roles.forEach(roleFinder(header, options).need);
        return (_cells, _place, stop) => stop.push(true);
      },
      { ...options, ...headerClues([...roles], options), mayBeEmpty: true },
    );
    await batches.next();
    await batches.return(undefined);
    return options;
  };
  const without = Object.fromEntries(flags.map((name) => [name, undefined]));
  const options = await withFallback(findColumns, given, { ...without, encoding: given.encoding });
  const dropped = flags.filter((name) => options[name] === undefined);
  return {
    options,
    notes: dropped.map((name) => `read without --${dashed(name)}, which does not fit this file`),
  };
}

/** Stricter than a stream: in a file, a repeated id or an edge to an unknown node is a mistake. */
export async function readGraph(files: GraphFiles, monitor: Monitor = {}): Promise<GraphReading> {
  const warned = new Set<string>();
  const onWarning = (text: string): void => {
    if (!warned.has(text)) monitor.onWarning?.(text);
    warned.add(text);
  };
  const settled = { nodes: await settle(files, 'nodes'), edges: await settle(files, 'edges') };
  return readBoth(files, settled, { ...monitor, onWarning }, new Set());
}

function unknownNode(id: string, nodes: readonly GivenNode[], source: string, place: Place): InputError {
  const alike = nodes.find((node) => sameKey(node.id) === sameKey(id));
  const remedy = alike
    ? `ids are text, so write it as ${quote(alike.id)} in both files if that is meant`
    : 'add it, or remove the edge';
  return new InputError(`there is no node ${quote(id)} in ${source}; ${remedy}`, place);
}

/** @param real ids such as `Total`, whose rows are nodes since an edge names them */
async function readBoth(
  files: GraphFiles,
  settled: Settled,
  monitor: Monitor,
  real: ReadonlySet<string>,
): Promise<GraphReading> {
  const { signal, onActivity, onWarning: warn = () => undefined } = monitor;
  const notes = { nodes: new Set(settled.nodes.notes), edges: new Set(settled.edges.notes) };
  const optionsFor = (file: keyof typeof notes, names: readonly string[]): SurveyOptions & GraphColumns => ({
    ...settled[file].options,
    real: names,
    note: (text) => notes[file].add(text),
  });
  const { graph, nodes, features } = await readNodes(
    files.nodes,
    [],
    optionsFor('nodes', [...real]),
    monitor,
  );
  checkLabels(nodes, files.nodes, warn);

  const edges = { count: 0, loops: 0, repeats: 0, weighted: false };
  let unweighed: Place | undefined;
  const batches = readEdges(
    files.edges,
    ({ weighted, unused }) => {
      edges.weighted = weighted;
      if (unused.length > 0)
        warn(`${files.edges}: only source, target and weight are used, not ${listed(unused)}`);
    },
    optionsFor('edges', nodes.map(({ id }) => id).filter(looksLikeAside)),
  );
  const wanted = new Set(real);
  for await (const { records } of batches) {
    signal?.throwIfAborted();
    onActivity?.('reading the edges');
    for (const { place, ...edge } of records) {
      const [a, b] = [edge.source, edge.target].map((id) => {
        const slot = graph.slotOf(id);
        if (slot !== undefined) return slot;
        if (real.has(id) || !looksLikeAside(id)) throw unknownNode(id, nodes, files.nodes, place);
        wanted.add(id);
        return undefined;
      });
      if (a === undefined || b === undefined) continue;
      if (edges.weighted && edge.weight === undefined) unweighed ??= place;
      const before = graph.edges.weight(a, b);
      edges[a === b ? 'loops' : before > 0 ? 'repeats' : 'count']++;
      // The largest weight stands, so that the order of the rows does not matter.
      if (a !== b && (edge.weight ?? 1) > before) apply(graph, edge, place);
    }
  }
  if (wanted.size > real.size) return readBoth(files, settled, monitor, wanted);
  if (unweighed) warn(`${describePlace(unweighed)}: this edge, and any other without a weight, weighs 1`);
  const snapshot = graph.snapshot();
  const total = nodes.find(
    ({ id, label }, node) => isTotal(id) && label === undefined && snapshot.problem.graph.degrees[node] === 0,
  );
  if (total)
    warn(
      `${files.nodes}, line ${total.line}: ${quote(total.id)} is taken as a node; if it is a row of totals, remove it`,
    );
  if (edges.count === 0) {
    if (snapshot.problem.graph.bare)
      throw new InputError('there are no edges, and the nodes have no features; give one or the other', {
        source: files.edges,
      });
    warn(`${files.edges}: there are no edges, so each node is classed by its own features`);
  }
  return { snapshot, nodes, features, edges, notes };
}
