import * as tf from '@tensorflow/tfjs-core';
import { dropSpareBuffers } from '../training/webgpu.js';
import { type Formula, SAME } from './formula.js';
import type { Service } from './link.js';
import { byOperations } from './operations.js';
import { MAX_ENTRIES, type Program, type Ref, type SolveRequest, type Step } from './program.js';
import { byShader, SOURCES } from './shader-kernel.js';
import { Store } from './store.js';

/** WebGPU promises this many workgroups on an axis. */
const MAX_BATCH = 65_535;

/** Batches change size as sites converge, so the backend's pool of buffers is emptied after this many readbacks. */
const DROP_EVERY = 16;

export interface SolveOptions {
  /** Whether the webgpu backend uses our shaders, as it does by default, or stock operations alone. */
  readonly fused?: boolean;
}

/** Runs recorded programs on the current TensorFlow.js backend. */
export function solveService(options: SolveOptions = {}): Service {
  const store = new Store();
  let readbacks = 0;
  return {
    async handle(request) {
      const [answer, arrange] = execute(store, request as SolveRequest, options);
      try {
        const values = arrange(await answer?.data());
        if (answer && ++readbacks % DROP_EVERY === 0) dropSpareBuffers();
        return values;
      } finally {
        answer?.dispose();
      }
    },
    close: () => store.clear(),
  };
}

/** All of a request but its one readback: the tensor to read, and the function that puts its numbers in order. */
export function execute(
  store: Store,
  { programs }: SolveRequest,
  { fused = true }: SolveOptions = {},
): [tf.Tensor | undefined, (read?: ArrayLike<number>) => Float32Array] {
  if (!Array.isArray(programs)) throw new TypeError('The solve service takes a list of programs.');
  const all = <T>(part: (program: Program) => Iterable<T>): T[] =>
    programs.flatMap((each) => [...part(each)]);
  const shaders = fused && tf.getBackend() === 'webgpu';
  const [steps, reads, free] = [all((p) => p.steps), all((p) => p.reads), new Set(all((p) => p.free))];
  const uses = new Map<number, number>();
  for (const { id } of [...steps.flatMap(({ inputs }) => inputs), ...reads])
    uses.set(id, (uses.get(id) ?? 0) + 1);
  try {
    upload(
      store,
      all((p) => p.uploads),
    );
    for (const batch of schedule(steps)) {
      tf.tidy(() => runBatch(store, batch, shaders));
      for (const { id } of batch.flatMap(({ inputs }) => inputs)) {
        uses.set(id, (uses.get(id) ?? 0) - 1);
        if (uses.get(id) === 0 && free.has(id)) store.free(id);
      }
    }
    return gather(store, reads, shaders);
  } finally {
    for (const id of free) store.free(id);
  }
}

/** Items with the same key, in order of first appearance, and in lots that fit a buffer. */
function group<T>(items: readonly T[], keyOf: (item: T) => unknown, sizeOf: (item: T) => number): T[][] {
  const [open, groups]: [Map<unknown, T[]>, T[][]] = [new Map(), []];
  for (const item of items) {
    const key = keyOf(item);
    let lot = open.get(key);
    if (!lot || lot.length >= Math.min(MAX_BATCH, Math.floor(MAX_ENTRIES / sizeOf(item)))) {
      open.set(key, (lot = []));
      groups.push(lot);
    }
    lot.push(item);
  }
  return groups;
}

/**
 * Steps that do the same task on the same sizes, and are as deep in their programs, cannot depend on each other,
 * so they run as one. That batches sites, and a site's blocks, with no need for whole programs to be alike.
 */
function schedule(steps: readonly Step[]): Step[][] {
  const depths = new Map<number, number>();
  for (const { inputs, outputs } of steps) {
    const depth = 1 + inputs.reduce((most, { id }) => Math.max(most, depths.get(id) ?? 0), 0);
    for (const { id } of outputs) depths.set(id, depth);
  }
  const depthOf = ({ outputs }: Step): number => depths.get(outputs[0].id) ?? 0;
  const formulas = new Map<Formula, number>();
  const keyOf = (step: Step): string => {
    const { task, inputs } = step;
    if (task.kind === 'map' && !formulas.has(task.formula)) formulas.set(task.formula, formulas.size);
    const what = task.kind === 'map' ? [formulas.get(task.formula), task.length] : Object.values(task);
    return `${depthOf(step)} ${what.join()} ${inputs.map(({ length }) => length).join()}`;
  };
  const sizeOf = ({ inputs, outputs }: Step): number =>
    [...inputs, ...outputs].reduce((sum, { length }) => sum + length, 0);
  return group(steps, keyOf, sizeOf).sort(([a], [b]) => depthOf(a) - depthOf(b));
}

function runBatch(store: Store, batch: readonly Step[], shaders: boolean): void {
  const [{ task, inputs, outputs }] = batch;
  const operands = inputs.map((_, k) => batch.map((step) => step.inputs[k]));
  // Values that were sent one by one move in together, once, so that a shader can reach them all.
  for (const refs of shaders ? operands : [])
    if (new Set(refs.map((ref) => store.place(ref).tensor)).size > SOURCES.length) store.rows(refs);
  const places =
    (shaders && byShader(store, batch)) ||
    byOperations(
      task,
      operands.map((refs) => store.rows(refs)),
      batch.length,
    ).map((result) => ({
      tensor: tf.reshape(result, [-1]),
      offset: 0,
    }));
  outputs.forEach((_, k) =>
    store.put(
      batch.map((step) => step.outputs[k]),
      places[k],
    ),
  );
}

function upload(store: Store, uploads: readonly [number, Float32Array][]): void {
  const lengthOf = ([, values]: [number, Float32Array]): number => values.length;
  for (const lot of group(uploads, lengthOf, lengthOf)) {
    const length = lengthOf(lot[0]);
    const packed = new Float32Array(lot.length * length);
    lot.forEach(([, values], k) => packed.set(values, k * length));
    store.put(
      lot.map(([id]) => ({ id, offset: 0, length })),
      { tensor: tf.tensor1d(packed), offset: 0 },
    );
  }
}

function gather(store: Store, reads: readonly Ref[], shaders: boolean): ReturnType<typeof execute> {
  let total = 0;
  const placed = reads.map((ref) => ({ ref, at: (total += ref.length) - ref.length }));
  const lots = group(
    placed,
    ({ ref }) => ref.length,
    ({ ref }) => ref.length,
  );
  const collect = (refs: Ref[]): tf.Tensor => {
    const task = { kind: 'map', formula: SAME, length: refs[0].length } as const;
    const copied =
      shaders &&
      byShader(
        store,
        refs.map((ref) => ({ task, inputs: [ref], outputs: [ref] })),
      );
    return copied ? copied[0].tensor : tf.reshape(store.rows(refs), [-1]);
  };
  const join = (): tf.Tensor => tf.concat(lots.map((lot) => collect(lot.map(({ ref }) => ref))));
  const arrange = (read: ArrayLike<number> = []): Float32Array => {
    const values = new Float32Array(total);
    let next = 0;
    for (const { ref, at } of lots.flat()) for (let i = 0; i < ref.length; i++) values[at + i] = read[next++];
    return values;
  };
  return [total === 0 ? undefined : tf.tidy(join), arrange];
}
