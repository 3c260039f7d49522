import { type Formula, fuse, withResults } from './formula.js';
import type { Program, Ref, Step, Task } from './program.js';

/** Fusion stops here, so that a long loop of formulas makes a few short shaders and not one for each count. */
const MAX_FUSED_NODES = 256;
const MAX_STEPS = 1_000_000;

/** Workspaces share a link, so no two of them may give a value the same name. */
let nextId = 1;
const fresh = (length: number): Ref => ({ id: nextId++, offset: 0, length });
const isSame = (a: Ref, b: Ref): boolean => a.id === b.id && a.offset === b.offset && a.length === b.length;

/** A program as it is being written. */
export class Draft {
  private readonly uploads = new Map<number, Float32Array>();
  private readonly numbers = new Map<number, Ref>();
  private readonly steps: Step[] = [];
  /** By value: the step that makes it. */
  private readonly makers = new Map<number, number>();

  upload(values: Float32Array): Ref {
    const ref = fresh(values.length);
    this.uploads.set(ref.id, values);
    return ref;
  }

  /** Numbers are data, so that programs that differ only in them share their dispatches and shaders. */
  number(value: number): Ref {
    const ref = this.numbers.get(value) ?? this.upload(Float32Array.of(value));
    this.numbers.set(value, ref);
    return ref;
  }

  add(task: Task, inputs: readonly Ref[], lengths: readonly number[]): Ref[] {
    if (this.steps.length >= MAX_STEPS) throw new RangeError(`A run has at most ${MAX_STEPS} kernels.`);
    const outputs = lengths.map(fresh);
    const latest = inputs.reduce((most, { id }) => Math.max(most, this.makers.get(id) ?? -1), -1);
    const merged = task.kind === 'map' && latest >= 0 && merge(this.steps[latest], task, inputs, outputs);
    const at = merged ? latest : this.steps.length;
    this.steps[at] = merged || { task, inputs, outputs };
    for (const { id } of outputs) this.makers.set(id, at);
    return outputs;
  }

  /**
   * The program, without the work that nothing needs.
   *
   * @param live the values to leave on the device
   * @param held the values that are there. It is brought up to date.
   */
  finish(reads: readonly Ref[], live: ReadonlySet<number>, held: Set<number>): Program {
    const needed = new Set([...live, ...reads.map(({ id }) => id)]);
    const steps: Step[] = [];
    for (const step of this.steps.toReversed()) {
      const { task, inputs, outputs } = step;
      const kept = outputs.map(({ id }) => needed.has(id));
      if (!kept.includes(true)) continue;
      for (const { id } of inputs) needed.add(id);
      if (task.kind !== 'map') steps.push(step);
      else {
        const formula = withResults(task.formula, kept);
        steps.push({ task: { ...task, formula }, inputs, outputs: outputs.filter((_, k) => kept[k]) });
      }
    }
    const uploads = new Map([...this.uploads].filter(([id]) => needed.has(id)));
    for (const id of uploads.keys()) held.add(id);
    for (const { outputs } of steps) for (const { id } of outputs) held.add(id);
    const free = [...held].filter((id) => !live.has(id));
    for (const id of free) held.delete(id);
    return { uploads, steps: steps.reverse(), reads, free };
  }
}

/** One step for a formula and the one that feeds it, unless an entry of the second needs other entries of the first. */
function merge(
  first: Step,
  second: { readonly formula: Formula; readonly length: number },
  given: readonly Ref[],
  outputs: readonly Ref[],
): Step | undefined {
  const { task } = first;
  if (task.kind !== 'map' || task.length !== second.length) return undefined;
  if (task.formula.nodes.length + second.formula.nodes.length > MAX_FUSED_NODES) return undefined;
  const [inputs, wiring]: [Ref[], number[]] = [[...first.inputs], []];
  for (const ref of given) {
    const made = first.outputs.findIndex(({ id }) => id === ref.id);
    if (made >= 0 && (task.formula.results[made].kind !== 'out' || ref.length !== task.length))
      return undefined;
    const known = inputs.findIndex((input) => isSame(input, ref));
    wiring.push(made >= 0 ? ~made : known >= 0 ? known : inputs.push(ref) - 1);
  }
  const formula = fuse(task.formula, second.formula, wiring);
  return { task: { ...task, formula }, inputs, outputs: [...first.outputs, ...outputs] };
}
