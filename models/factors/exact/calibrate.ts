import { convert, logAdd, rescale, SAFE_RANGE, type Table } from './scaled.js';
import { createSweep, indexAt, type Sweep } from './sweep.js';
import { type Clique, statesOf, type Tree } from './tree.js';

/** A clique during a solve. */
interface Node {
  readonly own: readonly number[];
  readonly variables: readonly number[];
  readonly children: readonly Node[];
  /** Its tables, and its children's messages. */
  readonly inputs: readonly Table[];
  /** The message to its parent, until the parent's answer takes its place. */
  readonly message: Table;
  logs: boolean;
  /** What was divided out of the message. */
  logScale: number;
}

function plainTable(variables: readonly number[], values: Float64Array): Table {
  return { variables, values, logs: false, range: 0 };
}

function createNodes(
  tree: Tree,
  sizes: readonly number[],
  extra: ReadonlyMap<Clique | undefined, Table[]>,
): Node[] {
  const store = new Float64Array(tree.stored);
  const nodes = new Map<Clique, Node>();
  let used = 0;
  for (const clique of tree.cliques) {
    const { own, separator } = clique;
    const children = clique.children.map((child) => nodes.get(child) as Node);
    const inputs = clique.tables.concat(
      extra.get(clique) ?? [],
      children.map((child) => child.message),
    );
    const message = plainTable(separator, store.subarray(used, (used += statesOf(separator, sizes))));
    nodes.set(clique, {
      own,
      variables: own.concat(separator),
      children,
      inputs,
      message,
      logs: false,
      logScale: 0,
    });
  }
  return [...nodes.values()];
}

/** The inputs in the node's arithmetic. The model's own tables are left as they are, for later solves. */
function inputsOf({ inputs, children, logs }: Node): Table[] {
  for (const child of children) convert(child.message, logs);
  return inputs.map((table) => {
    if (table.logs === logs) return table;
    const copy = { ...table, values: table.values.slice() };
    convert(copy, logs);
    return copy;
  });
}

/** Sends messages from the leaves to the roots, and returns ln Z. */
function collect(nodes: readonly Node[], sweep: Sweep): number {
  let logZ = 0;
  for (const node of nodes) {
    const { message } = node;
    node.logs = message.logs = node.inputs.reduce((sum, table) => sum + table.range, 0) > SAFE_RANGE;
    message.values.fill(node.logs ? -Infinity : 0);
    sweep(node.variables, inputsOf(node), [message], node.logs ? 'logs' : 'plain');
    logZ += node.logScale = rescale(message);
    if (logZ === -Infinity) break;
  }
  return logZ;
}

/** Replaces a node's message by its separator's marginal over that message, with 0/0 as 0. */
function answer({ message, logs, logScale }: Node, marginal: Float64Array): void {
  convert(message, logs);
  const { values } = message;
  const scale = Math.exp(logScale);
  for (let k = 0; k < values.length; k++) {
    if (logs) values[k] = marginal[k] > 0 ? Math.log(marginal[k]) - values[k] - logScale : -Infinity;
    else values[k] = marginal[k] > 0 ? marginal[k] / (values[k] * scale) : 0;
  }
}

/** Sends answers from the roots to the leaves, and adds `share` times each marginal to `marginals`. */
function distribute(
  nodes: readonly Node[],
  sweep: Sweep,
  scratch: Float64Array,
  marginals: Table[],
  share: number,
): void {
  for (const node of nodes.toReversed()) {
    if (node.message.variables.length === 0) answer(node, Float64Array.of(share));
    let used = 0;
    const below = node.children.map(({ message }) =>
      plainTable(message.variables, scratch.subarray(used, (used += message.values.length))),
    );
    scratch.fill(0, 0, used);
    const outputs = below.concat(node.own.map((v) => marginals[v]));
    sweep(node.variables, [node.message, ...inputsOf(node)], outputs, node.logs ? 'logsToPlain' : 'plain');
    node.children.forEach((child, k) => answer(child, below[k].values));
  }
}

/**
 * Every variable's marginal, and ln Z, which is −∞ if no joint state has any weight.
 * @param findings further tables, of one variable each
 */
export function calibrate(
  tree: Tree,
  sizes: readonly number[],
  findings: readonly Table[],
  onBlock: (length: number) => void,
): { marginals: Float64Array[]; logZ: number } {
  const extra = new Map<Clique | undefined, Table[]>();
  for (const table of findings) {
    const home = tree.homes[table.variables[0]];
    if (!extra.get(home)?.push(table)) extra.set(home, [table]);
  }
  const loose = tree.loose.concat(extra.get(undefined) ?? []);
  const nodes = createNodes(tree, sizes, extra);
  const scratch = new Float64Array(tree.scratch);
  const states = new Int32Array(sizes.length);
  const sweep = createSweep(sizes, states, onBlock);
  const marginals = sizes.map((size, v) => plainTable([v], new Float64Array(size)));

  let logZ = -Infinity;
  for (let turn = 0; turn < tree.cost.cases; turn++) {
    let rest = turn;
    for (const v of tree.cutset) [states[v], rest] = [rest % sizes[v], Math.floor(rest / sizes[v])];
    let logWeight = 0;
    for (const table of loose) {
      const value = table.values[indexAt(table, sizes, states)];
      logWeight += table.logs ? value : Math.log(value);
    }
    if (logWeight > -Infinity) logWeight += collect(nodes, sweep);
    if (logWeight === -Infinity) continue;

    const before = logZ;
    logZ = logAdd(logZ, logWeight);
    const [kept, share] = [Math.exp(before - logZ), Math.exp(logWeight - logZ)];
    for (const { values } of marginals) for (let x = 0; x < values.length; x++) values[x] *= kept;
    for (const v of tree.cutset) marginals[v].values[states[v]] += share;
    if (share > 0) distribute(nodes, sweep, scratch, marginals, share);
  }
  return { marginals: marginals.map(({ values }) => (values.length > 1 ? values : values.fill(1))), logZ };
}
