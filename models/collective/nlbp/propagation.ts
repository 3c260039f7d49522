import { formula } from '../../../compute/device/formula.js';
import type { PortableWorkspace, Scalar } from '../../../compute/device/workspace.js';
import type { Vector } from '../../../compute/kernels.js';
import { type Chain, type ChainStep, sendBackward, sendForward } from '../chain.js';
import { isListed } from '../moves/listed.js';
import type { Room } from '../moves/room.js';
import { FLOAT_64, type Table } from './energy.js';

/** Keeps exp(potential) a finite, positive number. */
const MAX_STORED = 600;

const HIGHEST = formula((_, a) => ({ max: [a] }));
const LOWERED = formula(({ sub, max }, a, top, floor) => ({ out: [max(sub(a, top), floor)] }));
const RESCALED = formula(({ mul, div }, a, wanted, sum) => ({ out: [mul(a, div(wanted, sum))] }));
const SHIFT = formula(({ sub, div, log }, wanted, sum, top) => ({ out: [sub(log(div(wanted, sum)), top)] }));
const SENSED = formula(({ add, mul, exp }, a, potential, shift) => ({
  out: [mul(a, exp(add(potential, shift)))],
}));

/** The memory that outlives a solve. There is a room for each step, and for the moves out of it. */
export interface Rooms {
  readonly zones: readonly [Vector, Vector];
  readonly nodes: readonly Room[];
  readonly edges: readonly Room[];
}

interface Node extends Table {
  /** The logarithm of the number that the step's factors are multiplied by, to hold a closed population. */
  readonly shift: Scalar;
  /** The sum of the step's counts. */
  readonly total: Scalar;
  /** How many come from outside at the next step. */
  readonly arriving: Scalar;
  readonly scratch: readonly [Scalar, Scalar];
  /** With sensors: their factors, and by zone the chance of going unseen. */
  readonly sensors?: { readonly factors: Vector; readonly unseen: Vector };
}

function nodeOf({ evidence }: ChainStep, population: number | undefined, room: Room): Node {
  const { noise, readings, omega, counts } = evidence;
  // Exact readings may account for a whole closed population, so that nobody is anywhere else.
  const complete =
    (noise.kind === 'exact' || noise.kind === 'sensors') &&
    readings.reduce((sum, y) => sum + (y || 0), 0) >= (population ?? Infinity) * (1 - 1e-12);
  const potentials = room.vector('potentials', readings.length);
  for (let i = 0; i < readings.length; i++) potentials[i] = Math.log(omega[i] || 1);
  let sensors: Node['sensors'];
  if (noise.kind === 'sensors') {
    const [factors, unseen] = [room.vector('factors', readings.length), room.vector('unseen', counts.length)];
    room.workspace.dense(noise.emission, factors.fill(1), unseen);
    // Rounding must not leave a way to go unseen.
    unseen.set(unseen.map((covered) => (covered < 1 - 1e-14 && !complete ? 1 - covered : 0)));
    sensors = { factors, unseen };
  }
  const scalar = (name: string): Scalar => room.vector(name, 1).fill(0);
  return {
    noise,
    readings: complete ? readings.map((y) => y || 0) : readings,
    potentials,
    marginals: sensors || population !== undefined ? room.vector('marginals', readings.length) : counts,
    room,
    shift: scalar('shift'),
    total: scalar('total'),
    arriving: scalar('arriving'),
    scratch: [scalar('top'), scalar('sum')],
    sensors,
  };
}

/**
 * Standard belief propagation on a chain whose potentials carry the tables' factors. A node's factor is shared
 * by all its edges, so it is kept as that step's `scaling` and no table of pairs is formed.
 *
 * Between solves a step's factors stay in `evidence.omega`, which is 1 for a new step.
 */
export class Propagation {
  /** The steps' tables in order, and then those of moves. */
  readonly tables: readonly Table[];
  /** What `partition` and `total` read. */
  readonly sums: readonly Scalar[];
  /** Of the kernels in the passes to come. */
  precision = FLOAT_64;
  private readonly nodes: readonly Node[];
  /** By the step that the moves start from. */
  private readonly edges: readonly (Table | undefined)[];

  constructor(
    private readonly workspace: PortableWorkspace,
    private readonly chain: Chain,
    private readonly rooms: Rooms,
  ) {
    const { steps, population } = chain;
    this.nodes = steps.map((step, t) => nodeOf(step, population, rooms.nodes[t]));
    this.edges = steps.slice(0, -1).map(({ transition }, t) => {
      if (!isListed(transition)) return undefined;
      const [{ pairs, potentials }, room] = [transition, rooms.edges[t]];
      const { readings, scale } = pairs;
      const marginals = room.vector('marginals', readings.length);
      return { noise: { kind: 'laplace', scale }, readings, potentials, marginals, room };
    });
    this.tables = [...this.nodes, ...this.edges.filter((table) => table !== undefined)];
    this.sums = this.nodes.flatMap((node) => [
      node.total,
      population === undefined ? node.arriving : node.shift,
    ]);
  }

  /** One pass each way, which makes all marginals those of one distribution. */
  run(): void {
    const { length } = this.chain.steps;
    for (let t = 0; t < length; t++) {
      if (t > 0) this.forward(t - 1);
      this.scale(t);
    }
    for (let t = length - 1; t >= 0; t--) {
      if (t < length - 1) this.send(t);
      this.readNode(t);
      this.readEdge(t);
    }
  }

  /** The log-partition term after `run`. */
  partition(): number {
    const [{ population }, { nodes }] = [this.chain, this];
    return population === undefined
      ? nodes[0].total[0] + nodes.reduceRight((sum, { arriving }) => sum + arriving[0], 0)
      : -population * nodes.reduce((sum, { shift }) => sum + shift[0], 0);
  }

  /** The most individuals at any step. */
  total(): number {
    return this.nodes.reduce((most, { total }) => Math.max(most, total[0]), 1e-9);
  }

  /**
   * The naive schedule: a pass each way in which every table is updated just before the message that leaves it.
   * `update` gets its place in `tables`, and sees the marginals of the messages at that moment.
   */
  sweep(update: (table: number) => void): void {
    const last = this.chain.steps.length - 1;
    const node = (t: number): void => {
      this.readNode(t);
      update(t);
      this.scale(t);
    };
    const edge = (t: number): boolean => {
      const table = this.edges[t];
      if (!table) return false;
      this.readNode(t);
      this.readEdge(t);
      update(this.tables.indexOf(table));
      return true;
    };
    for (let t = 0; t <= last; t++) {
      node(t);
      if (t === last) break;
      edge(t);
      this.forward(t);
    }
    for (let t = last - 1; t >= 0; t--) {
      this.send(t);
      if (edge(t)) {
        this.refresh(t);
        this.send(t);
      }
      node(t);
    }
  }

  /** Leaves the factors where the next solve finds them. */
  keep(): void {
    const bounded = (log: number): number => Math.exp(Math.min(Math.max(log, -MAX_STORED), MAX_STORED));
    this.chain.steps.forEach((step, t) => {
      const [{ evidence, transition }, { potentials, shift }] = [step, this.nodes[t]];
      evidence.omega.set(potentials.subarray(0, evidence.omega.length).map(bounded));
      step.scale = bounded(shift[0]);
      if (isListed(transition)) transition.pairs.potentials.set(transition.potentials);
    });
  }

  private refresh(t: number): void {
    const { transition } = this.chain.steps[t];
    if (isListed(transition)) transition.refresh(this.precision.epsilon);
  }

  private forward(t: number): void {
    const { steps } = this.chain;
    this.refresh(t);
    sendForward(this.workspace, steps[t], this.rooms.zones[0], steps[t + 1].forward);
  }

  private send(t: number): void {
    const [{ steps }, [pull]] = [this.chain, this.rooms.zones];
    sendBackward(this.workspace, steps[t], steps[t + 1], pull, this.nodes[t].arriving);
  }

  /** Sets a step's scaling from its potentials. */
  private scale(t: number): void {
    const [{ workspace }, { steps, population }] = [this, this.chain];
    const {
      forward,
      evidence: { scaling },
    } = steps[t];
    const {
      noise,
      potentials,
      sensors,
      shift,
      scratch: [top, sum],
    } = this.nodes[t];
    if (sensors && noise.kind === 'sensors') {
      workspace.exp(potentials, sensors.factors);
      workspace.dense(noise.emission, sensors.factors, scaling);
      workspace.addScaled(scaling, 1, sensors.unseen, scaling);
    } else {
      if (population !== undefined) workspace.map(HIGHEST, [potentials], [top]);
      workspace.map(LOWERED, [potentials, top, Math.log(this.precision.tiny)], [scaling]);
      workspace.exp(scaling, scaling);
    }
    if (population === undefined) return;
    workspace.dot(forward, scaling, sum);
    workspace.map(RESCALED, [scaling, population, sum], [scaling]);
    workspace.map(SHIFT, [population, sum, top], [shift]);
  }

  private readNode(t: number): void {
    const [{ workspace }, { steps, population }] = [this, this.chain];
    const { evidence, forward, backward } = steps[t];
    const { noise, potentials, marginals, total, shift } = this.nodes[t];
    const [cavity] = this.rooms.zones;
    workspace.multiply(forward, backward, cavity);
    workspace.multiply(cavity, evidence.scaling, evidence.counts);
    workspace.sum(evidence.counts, total);
    if (noise.kind === 'sensors') {
      workspace.denseTransposed(noise.emission, cavity, marginals);
      workspace.map(SENSED, [marginals, potentials, shift], [marginals]);
    }
    // In the middle of a naive sweep, the messages' product is not yet that of a closed population.
    if (population !== undefined)
      workspace.map(
        RESCALED,
        [noise.kind === 'sensors' ? marginals : evidence.counts, population, total],
        [marginals],
      );
  }

  /** The paper's Eq. 8, for the listed pairs. Call `readNode` first. */
  private readEdge(t: number): void {
    const [{ workspace }, { steps, population }] = [this, this.chain];
    const [table, step, next] = [this.edges[t], steps[t], steps[t + 1]];
    if (!table || !isListed(step.transition)) return;
    const [sent, pull] = this.rooms.zones;
    workspace.multiply(step.forward, step.evidence.scaling, sent);
    workspace.multiply(next.backward, next.evidence.scaling, pull);
    if (population !== undefined) workspace.map(RESCALED, [sent, population, this.nodes[t].total], [sent]);
    step.transition.flows(sent, pull, table.marginals);
  }
}
