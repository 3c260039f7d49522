// Graphs as streams of events, and a classifier that trains on the test's own thread.
import { entryRows } from '../compute/sparse.js';
import { type Graph, type Problem, UNLABELLED } from '../models/graphs/graph.js';
import { ClassifierMachine, isVersion, readyTensors, type Said } from '../models/graphs/live/machine.js';
import { classifierOptions } from '../models/graphs/live/options.js';
import { retrain } from '../models/graphs/live/retrain.js';
import type { Job, Result } from '../models/graphs/live/versions.js';
import type { ClassChange, EdgeEvent, GraphEvent, ModelVersion, NodeEvent } from '../records/graphs.js';
import { Rejection } from '../records/streams.js';

function nodeEvent({ graph: { features, bare }, labels: { given } }: Problem, node: number): NodeEvent {
  const [from, to] = [features.starts[node], features.starts[node + 1]];
  const entries = Array.from(features.indices.subarray(from, to), (column, k) => [
    column,
    features.values[from + k],
  ]);
  return {
    id: String(node),
    ...(!bare && { features: Object.fromEntries(entries) }),
    ...(given[node] !== UNLABELLED && { label: `c${given[node]}` }),
  };
}

function edgeEvents({ edges }: Graph): EdgeEvent[] {
  return Array.from(entryRows(edges)).flatMap((node, k) =>
    node < edges.indices[k] ? [{ source: String(node), target: String(edges.indices[k]) }] : [],
  );
}

/** Each node in turn, followed by its edges to those before it. */
export function eventsByNode(problem: Problem, order = [...problem.labels.given.keys()]): GraphEvent[][] {
  const place = new Map(order.map((node, k) => [String(node), k]));
  const groups: GraphEvent[][] = order.map((node) => [nodeEvent(problem, node)]);
  for (const edge of edgeEvents(problem.graph))
    groups[Math.max(place.get(edge.source) as number, place.get(edge.target) as number)].push(edge);
  return groups;
}

/** A live machine whose trainings are done only when `train` is called. */
export async function liveSite(options: object = {}, saved?: unknown) {
  await readyTensors();
  const jobs: { job: Job; result?: Result }[] = [];
  const [changes, versions, rejections, warnings]: [ClassChange[], ModelVersion[], Rejection[], string[]] = [
    [],
    [],
    [],
    [],
  ];
  const classes = new Map<string, ClassChange>();
  const train = (job: Job) => {
    const order: (typeof jobs)[number] = { job };
    jobs.push(order);
    return { result: () => order.result, cancel: () => void jobs.splice(0) };
  };
  const warn = (message: string) => void warnings.push(message);
  const machine = new ClassifierMachine(classifierOptions.parse(options), 'a', { train, warn }, saved);
  machine.goLive();
  const take = (all: Iterable<Said | Rejection>): void => {
    for (const said of all) {
      if (said instanceof Rejection) rejections.push(said);
      else if (isVersion(said)) versions.push(said);
      else classes.set(said.id, changes[changes.push(said) - 1]);
    }
  };
  const site = {
    ...{ machine, changes, versions, rejections, warnings, classes },
    push(events: readonly object[], time = 0): void {
      for (const event of events) take(machine.push({ time, ...event }));
      take(machine.settle());
    },
    tick: (quiet = 0): void => take(machine.idle(quiet)),
    /** Finishes the training that is under way or that a tick begins, and gives its version. */
    async train(work: (job: Job) => Promise<Result> = retrain): Promise<ModelVersion | undefined> {
      site.tick();
      const order = jobs.shift();
      if (!order) return undefined;
      order.result = await work(order.job);
      site.tick();
      return versions.at(-1);
    },
    /** Trains on all that has come, as at the end of input. */
    async update(work?: (job: Job) => Promise<Result>): Promise<ModelVersion> {
      for (take(machine.flush(false)); machine.training; take(machine.flush(false))) await site.train(work);
      return versions.at(-1) as ModelVersion;
    },
    accuracy: (nodes: readonly number[], truth: (node: number) => number): number =>
      nodes.filter((node) => classes.get(String(node))?.label === `c${truth(node)}`).length / nodes.length,
  };
  return site;
}
