declare const kind: unique symbol;

/** A number within a formula: a constant, or what an operation gives. */
export type Term = number | { readonly [kind]: 'term' };
export interface Condition {
  readonly [kind]: 'condition';
}

type Unary = 'abs' | 'sqrt' | 'log' | 'exp' | 'log1p' | 'expm1';
type Binary = 'add' | 'sub' | 'mul' | 'div' | 'min' | 'max';

export interface Operations
  extends Record<Unary, (a: Term) => Term>, Record<Binary, (a: Term, b: Term) => Term> {
  less: (a: Term, b: Term) => Condition;
  equal: (a: Term, b: Term) => Condition;
  /** Whether the host wrote NaN here. On a device, only `select` and copies pass that mark on: test it first. */
  missing: (a: Term) => Condition;
  and: (a: Condition, b: Condition) => Condition;
  or: (a: Condition, b: Condition) => Condition;
  not: (a: Condition) => Condition;
  /** The side that is not chosen may be anything, infinite or NaN. */
  select: (condition: Condition, then: Term, otherwise: Term) => Term;
}

export type Operation = keyof Operations;

/** An input by its place, a constant, or an operation on earlier nodes. */
export type Node = readonly [Operation | 'input' | 'constant', ...number[]];

export interface Result {
  /** `out` has a value for each entry. The others reduce those values to one. */
  readonly kind: 'out' | 'sum' | 'max';
  readonly node: number;
}

/** Elementwise arithmetic as plain data, from which a loop, a shader or tensor operations are made. */
export interface Formula {
  readonly inputs: number;
  readonly nodes: readonly Node[];
  readonly results: readonly Result[];
}

const OPERATIONS: readonly Operation[] = [
  ...(['abs', 'sqrt', 'log', 'exp', 'log1p', 'expm1', 'add', 'sub', 'mul', 'div', 'min', 'max'] as const),
  ...(['less', 'equal', 'missing', 'and', 'or', 'not', 'select'] as const),
];

/**
 * Traces `build` once, with a term for each parameter that it declares after the first. Make formulas when a
 * module loads, and pass what varies as inputs: each formula is compiled anew.
 *
 * @example
 * const blend = formula(({ add, mul, sub, abs }, a, b, share) => ({
 *   out: [add(a, mul(share, sub(b, a)))],
 *   sum: [abs(sub(b, a))],
 * }));
 * workspace.map(blend, [a, b, 0.5], [a, distance]);
 */
export function formula(
  build: (operations: Operations, ...inputs: Term[]) => Partial<Record<Result['kind'], readonly Term[]>>,
): Formula {
  const nodes: Node[] = [];
  const term = (...node: Node): Term => ({ node: nodes.push(node) - 1 }) as unknown as Term;
  const nodeOf = (value: Term): number =>
    typeof value === 'number' ? nodes.push(['constant', value]) - 1 : (value as unknown as Result).node;
  const operations = Object.fromEntries(
    OPERATIONS.map((name) => [name, (...terms: Term[]) => term(name, ...terms.map(nodeOf))]),
  );
  const inputs = Array.from({ length: build.length - 1 }, (_, k) => term('input', k));
  const built = build(operations as unknown as Operations, ...inputs);
  const results = (['out', 'sum', 'max'] as const).flatMap((kind) =>
    (built[kind] ?? []).map((value) => ({ kind, node: nodeOf(value) })),
  );
  return { inputs: inputs.length, nodes, results };
}

export const SAME = formula((_, a) => ({ out: [a] }));

/** What a formula is in some other medium: text, or tensors. */
export type Medium<T> = Record<Operation, (...operands: T[]) => T> &
  Record<'input' | 'constant', (value: number) => T>;

/** Each result in a medium. Nodes that no result needs are skipped, and the others pass through `share` once. */
export function evaluate<T>(
  { nodes, results }: Formula,
  medium: Medium<T>,
  share: (value: T, node: number) => T = (value) => value,
): T[] {
  const values = new Map<number, T>();
  function visit(node: number): T {
    const [name, ...rest] = nodes[node];
    if (!values.has(node)) {
      const isLeaf = name === 'input' || name === 'constant';
      values.set(node, share(isLeaf ? medium[name](rest[0]) : medium[name](...rest.map(visit)), node));
    }
    return values.get(node) as T;
  }
  return results.map(({ node }) => visit(node));
}

const derived = new WeakMap<Formula, Map<Formula, Map<string, Formula>>>();

/** The same arguments give the same object, so that each derived formula is built and sent once. */
function remembered(first: Formula, second: Formula, key: string, make: () => Formula): Formula {
  const bySecond = derived.get(first) ?? new Map<Formula, Map<string, Formula>>();
  const byKey = bySecond.get(second) ?? new Map<string, Formula>();
  const made = byKey.get(key) ?? make();
  derived.set(first, bySecond.set(second, byKey.set(key, made)));
  return made;
}

/** Both as one, with the results of both. Input k of `second` is the whole's input `wiring[k]`, or result `~wiring[k]`. */
export function fuse(first: Formula, second: Formula, wiring: readonly number[]): Formula {
  return remembered(first, second, `fuse ${wiring.join()}`, () => {
    const nodes = [...first.nodes];
    const add = (...node: Node): number => nodes.push(node) - 1;
    const medium = Object.fromEntries(
      [...OPERATIONS, 'constant' as const].map((name) => [name, (...rest: number[]) => add(name, ...rest)]),
    ) as Medium<number>;
    medium.input = (k) => (wiring[k] < 0 ? first.results[~wiring[k]].node : add('input', wiring[k]));
    const added = evaluate(second, medium).map((node, k) => ({ kind: second.results[k].kind, node }));
    const inputs = Math.max(first.inputs, ...wiring.map((k) => k + 1));
    return { inputs, nodes, results: [...first.results, ...added] };
  });
}

export function withResults(whole: Formula, kept: readonly boolean[]): Formula {
  return remembered(whole, whole, kept.join(), () => ({
    ...whole,
    results: whole.results.filter((_, k) => kept[k]),
  }));
}
