import { deviceWorkspace } from '../../compute/device/device-workspace.js';
import { finish } from '../../compute/device/runs.js';
import { cpuWorkspace } from '../../compute/device/workspace.js';
import { denseMatrix } from '../../compute/kernels.js';
import { type Sparse, sparseOf } from '../../compute/sparse.js';
import { Wait } from '../../records/devices.js';
import { type Method, METHODS } from '../../records/estimates.js';
import { CollectiveFilter, readOptions } from '../collective/filter.js';
import { graphOf, type Problem, UNLABELLED } from '../graphs/graph.js';
import { deviceTrainer } from '../graphs/device-trainer.js';
import { methodNamed } from '../graphs/methods/index.js';
import { createRandom } from '../random.js';
import type { DeviceLink } from './link.js';
import { createPlacement } from './placement.js';

/** Seeded work that every device can do, so that their answers and their times can be compared. */
export interface Workload {
  readonly name: string;
  /** Of about the size from which `auto` takes a GPU. A software device would need minutes for it. */
  readonly large?: boolean;
  /** Sets the work up, on the CPU if there is no link. Each call of the result does it afresh and gives the answer. */
  prepare(link?: DeviceLink): () => ArrayLike<number> | Promise<ArrayLike<number>>;
}

export const WORKLOADS: readonly Workload[] = [
  { name: '20 products, 72 zones', prepare: (link) => products(72, link) },
  { name: '20 products, 2,500 zones', large: true, prepare: (link) => products(2500, link) },
  ...METHODS.flatMap((method): Workload[] => [
    { name: `2 steps of ${method}, 4 zones`, prepare: (link) => filtering(method, 4, link) },
    { name: `2 steps of ${method}, 400 zones`, large: true, prepare: (link) => filtering(method, 400, link) },
  ]),
  { name: '3 epochs of GCN, 100 nodes', prepare: (link) => training(100, link) },
  { name: '3 epochs of GCN, 100,000 nodes', large: true, prepare: (link) => training(100_000, link) },
];

/** A sweep's worth of products, forwards and back, with a matrix that stays on the device. */
function products(zones: number, link?: DeviceLink): () => Float64Array {
  const [workspace, random] = [link ? deviceWorkspace(link) : cpuWorkspace(), createRandom(1)];
  const moves = denseMatrix(workspace, zones, zones);
  // Most stay, so that the answer still depends on the start.
  for (let k = 0; k < zones * zones; k++)
    moves.values[k] = random.uniform(0, 0.1 / zones) + (k % (zones + 1) === 0 ? 0.95 : 0);
  const start = workspace.vector(Array.from({ length: zones }, () => random.uniform(0, 100)));
  const [there, back] = [workspace.vector(zones), workspace.vector(zones)];
  const sweep = (): void => {
    for (let step = 0; step < 10; step++) {
      workspace.denseTransposed(moves, step === 0 ? start : back, there);
      workspace.dense(moves, there, back);
    }
  };
  return () => {
    finish(workspace.run(sweep, [back]));
    return back;
  };
}

/** A whole filter, from its set-up on. The answer is the occupancy. */
function filtering(method: Method, zones: number, link?: DeviceLink): () => number[] {
  const [spec, random] = [readOptions({ method, lag: 1, horizon: 1, provisional: 'none' }), createRandom(1)];
  const usual = Array.from({ length: zones }, () => random.uniform(20, 100));
  const steps = [0, 1].map((hour) => ({
    site: 'doctor',
    time: hour * 3_600_000,
    end: (hour + 1) * 3_600_000,
    offset: 0,
    counts: new Map(usual.map((count, zone) => [`zone ${zone}`, random.poisson(count)])),
  }));
  return () => {
    const placement = createPlacement(() => link, refuseCpu);
    const filter = new CollectiveFilter(spec, 'flows', placement);
    try {
      return [...steps.flatMap((step) => [...filter.push(step)]), ...filter.flush()].flatMap((estimate) =>
        estimate instanceof Wait ? [] : estimate.occupancy.map(({ count }) => count),
      );
    } finally {
      filter.close();
    }
  };
}

/** The CPU's time must not pass for the device's. */
function refuseCpu(warning: string): never {
  throw new Error(warning.replace(/; [^;]* on the CPU.*|; training goes on.*/, ''));
}

/** The answer is the loss curve. */
function training(nodes: number, link?: DeviceLink): () => Promise<number[]> {
  const problem = ring(nodes);
  const trainer = deviceTrainer(() => link, refuseCpu);
  return async () => {
    const losses: number[] = [];
    const options = { epochs: 3, width: 64 };
    await trainer.train(methodNamed('gcn'), problem, { options, onLoss: (loss) => losses.push(loss) });
    return losses;
  };
}

/** A ring in four arcs, one a class. Each node has 10 neighbours and 30 features, and every fifth has a label. */
function ring(nodes: number): Problem {
  const [classes, reach, words, choices] = [4, 5, 30, 8];
  const random = createRandom(1);
  const classOf = (node: number): number => Math.floor((node * classes) / nodes);
  const matrix = (columns: number, each: number, column: (node: number, k: number) => number): Sparse => {
    const rows = Int32Array.from({ length: nodes * each }, (_, at) => Math.floor(at / each));
    return sparseOf(
      nodes,
      columns,
      rows,
      rows.map((node, at) => column(node, at % each)),
    );
  };
  const edges = matrix(
    nodes,
    2 * reach,
    (node, k) => (node + nodes + k - reach + Number(k >= reach)) % nodes,
  );
  const features = matrix(words * choices, words, (node, k) => {
    return k * choices + classOf(node) + Math.floor(random.uniform(0, choices - classes + 1));
  });
  const given = Int32Array.from({ length: nodes }, (_, node) => (node % 5 ? UNLABELLED : classOf(node)));
  return { graph: graphOf(edges, features), labels: { classes, given, trusted: new Uint8Array(nodes) } };
}
