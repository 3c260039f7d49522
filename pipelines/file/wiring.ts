import type { OperatorComponent, SinkComponent } from '../../records/components.js';
import { quote } from '../../records/errors.js';
import { DEAD_LETTERS, type StreamKind } from '../../records/streams.js';
import type { Checking, Path } from './problems.js';
import { suggest } from '../../records/suggest.js';

/** A component as the graph sees it. It has no declaration if its type is unknown. */
export interface Reader<Declared> {
  readonly name: string;
  readonly declared?: Declared;
  /** Absent if they are wrong. */
  readonly options?: unknown;
  readonly inputs: readonly { readonly stream: string; readonly at: Path }[];
}

type Operator = Reader<Pick<OperatorComponent, 'type' | 'accepts' | 'gives' | 'outputs' | 'misfit'>>;
type Sink = Reader<Pick<SinkComponent, 'type' | 'accepts' | 'misfit'>>;

/** These have one record for each site and step, so a second stream would pass for repeats of the first. */
const SEQUENCES = ['steps', 'estimates'] as const;

/** Finds each stream's kind, and an order in which every operator follows all that it reads. */
export function wire<O extends Operator>(
  graph: { sources: readonly { name: string }[]; operators: readonly O[]; sinks: readonly Sink[] },
  { report, written }: Checking,
): { order: O[]; streams: Map<string, StreamKind> } {
  const operators = new Map(graph.operators.map((operator) => [operator.name, operator]));
  const streams = new Map<string, StreamKind>(graph.sources.map(({ name }) => [name, 'records']));
  streams.set(DEAD_LETTERS, 'deadLetters');
  const owner = (stream: string): O | undefined => operators.get(stream.split('.')[0]);

  const order = new Set<O>();
  const visit = (operator: O, trail: readonly string[]): void => {
    if (order.has(operator)) return;
    const { name, declared, inputs } = operator;
    const readers = [name, ...trail];
    for (const { stream, at } of inputs) {
      const before = owner(stream);
      if (!before) continue;
      const loop = readers.slice(0, readers.indexOf(before.name) + 1);
      if (loop.length === 0) visit(before, readers);
      else report(at, `these operators form a cycle: ${[...loop, name].join(' → ')}`);
    }
    order.add(operator);
    if (!declared) return;
    const kinds = inputs.map(({ stream }) => streams.get(stream));
    const shared = kinds.includes(undefined) ? undefined : new Set(kinds).size > 1 ? 'records' : kinds[0];
    const kind = declared.gives === 'same' ? shared : declared.gives;
    // A kind passed on from a wrong input is left unknown, so that one mistake gives one message.
    const misfed = declared.gives === 'same' && kinds.some((one) => one && !declared.accepts.includes(one));
    if (kind && !misfed) streams.set(name, kind);
    for (const [output, { kind }] of Object.entries(declared.outputs ?? {})) {
      streams.set(`${name}.${output}`, kind);
    }
  };
  for (const operator of graph.operators) visit(operator, []);

  const check = ({ name, declared, inputs }: Operator | Sink, isSink: boolean): void => {
    const accepts: readonly StreamKind[] | undefined = declared?.accepts;
    const readable = [...streams.keys()].filter((stream) =>
      isSink ? true : stream !== DEAD_LETTERS && owner(stream)?.name !== name,
    );
    for (const { stream, at } of inputs) {
      const kind = streams.get(stream);
      const shown = quote(written(at) ?? stream);
      if (stream === DEAD_LETTERS && !isSink) {
        report(at, `only a sink may read ${DEAD_LETTERS}, since an operator could add to them without end`);
      } else if (!kind) {
        const faultIsUpstream = operators.has(stream) || (owner(stream) && !owner(stream)?.declared);
        if (faultIsUpstream) continue;
        if (graph.sinks.some((sink) => sink.name === stream))
          report(at, `${shown} is a sink, and gives no stream`);
        else report(at, `unknown stream ${shown}${suggest(stream, readable)}`);
      } else if (accepts && !accepts.includes(kind)) {
        const fitting = readable.filter((other) => accepts.some((wanted) => streams.get(other) === wanted));
        const related = fitting.filter((other) => owner(other) && owner(other) === owner(stream));
        const better = related.length > 0 ? related : fitting.filter((other) => other !== DEAD_LETTERS);
        const windowed =
          kind === 'records' && accepts.includes('steps') ? '; put a stepWindow between them' : '';
        const remedy = better.length > 0 ? `; ${either(better.slice(0, 8))} would fit` : windowed;
        report(at, `${shown} carries ${kind}, but ${declared?.type} takes ${either(accepts)}${remedy}`);
      }
    }
  };
  const fit = (section: string, { name, declared, options, inputs }: Operator | Sink): void => {
    const accepts: readonly StreamKind[] = declared?.accepts ?? [];
    const kinds = inputs
      .flatMap(({ stream }) => streams.get(stream) ?? [])
      .filter((kind) => accepts.includes(kind));
    const isSound = options !== undefined && inputs.length > 0 && kinds.length === inputs.length;
    const doubled = SEQUENCES.find((kind) => kinds.indexOf(kind) !== kinds.lastIndexOf(kind));
    const reason = doubled
      ? `${declared?.type} follows one stream of ${doubled}; give each its own operator`
      : isSound && declared?.misfit?.(options, kinds);
    if (reason) report([section, name, 'from'], reason);
  };
  for (const section of ['operators', 'sinks'] as const) {
    for (const reader of graph[section]) {
      check(reader, section === 'sinks');
      fit(section, reader);
    }
  }
  return { order: [...order], streams };
}

const either = (names: readonly string[]): string =>
  names.length > 1 ? `${names.slice(0, -1).join(', ')} or ${names.at(-1)}` : names[0];
