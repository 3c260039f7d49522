// Each task as one WGSL shader. `at(k, i)` is entry i of input k of this workgroup's step, and `member` is that step.
import { evaluate, type Formula, type Medium } from './formula.js';
import { spelling } from './loop.js';
import { LARGEST_32, MISSING, SMALLEST_PIVOT_32, type Step, toDevice } from './program.js';

export const WORKGROUP = 64;
const MAX_GROUPS = 4096;
/** Up to this many entries, one workgroup finishes a sum. Longer sums take a second pass. */
const ONE_GROUP = 8192;
/** Past this, the backend's own tiled product is taken for a matrix times a matrix. */
const MAX_PLAIN_INNER = 128;

export interface Shader {
  readonly declarations?: string;
  readonly body: string;
  /** Read as `sizes.x` to `sizes.w`. They are not in the text, so that one compilation serves all sizes. */
  readonly sizes: readonly number[];
  /** Workgroups for each step. */
  readonly groups: number;
  /** Entries for each step, by output. `result` holds the first output of all steps, then the second, and so on. */
  readonly lengths: readonly number[];
}

const groupsFor = (threads: number): number => Math.min(Math.ceil(threads / WORKGROUP), MAX_GROUPS);
const eachEntry = (length: string): string => `for (var i = first; i < ${length}; i += stride)`;

/** WGSL lacks both, and its `log` and `exp` have too few digits near 1 and 0 to stand in. */
const SERIES = `
  fn log1p(x: f32) -> f32 {
    if (abs(x) > 0.3) { return log(1.0 + x); }
    let s = x / (2.0 + x);
    let q = s * s;
    return 2.0 * s * (1.0 + q * (1.0 / 3.0 + q * (0.2 + q * (1.0 / 7.0 + q / 9.0))));
  }
  fn expm1(x: f32) -> f32 {
    if (abs(x) > 0.3) { return exp(x) - 1.0; }
    var series = 1.0;
    for (var k = 8.0; k > 1.5; k -= 1.0) { series = 1.0 + series * x / k; }
    return x * series;
  }`;

const WGSL: Medium<string> = {
  ...spelling(''),
  input: (k) => `x[${k}]`,
  constant: (value) => `${toDevice(value).toExponential()}f`,
  missing: (a) => `(${a} == ${MISSING.toExponential()}f)`,
  select: (condition, then, otherwise) => `select(${otherwise}, ${then}, ${condition})`,
};

function map(formula: Formula, length: number): Shader {
  const reduces = formula.results.some(({ kind }) => kind !== 'out');
  const groups = reduces ? Math.min(Math.ceil(length / ONE_GROUP), MAX_GROUPS) : groupsFor(length);
  const [before, within, after]: string[][] = [['var start0 = 0;'], [], []];
  // One `at` in a loop: with one for each input, a software device takes minutes to compile a long formula.
  before.push(`var x: array<f32, ${formula.inputs + 1}>;`);
  within.push('for (var k = 0; k < inputs; k++) { x[k] = at(k, i); }');
  const values = evaluate(formula, WGSL, (text, node) => {
    within.push(`let v${node} = ${text};`);
    return `v${node}`;
  });
  formula.results.forEach(({ kind }, k) => {
    before.push(`let start${k + 1} = start${k} + members * ${kind === 'out' ? 'sizes.x' : 'groups'};`);
    if (kind === 'out') return void within.push(`result[start${k} + member * sizes.x + i] = ${values[k]};`);
    const combine = kind === 'sum' ? WGSL.add : WGSL.max;
    before.push(`var r${k} = ${WGSL.constant(kind === 'sum' ? 0 : -LARGEST_32)};`);
    within.push(`r${k} = ${combine(`r${k}`, values[k])};`);
    after.push(`parts[lane] = r${k};
      workgroupBarrier();
      for (var reach = ${WORKGROUP / 2}; reach > 0; reach /= 2) {
        if (lane < reach) { parts[lane] = ${combine('parts[lane]', 'parts[lane + reach]')}; }
        workgroupBarrier();
      }
      if (lane == 0) { result[start${k} + member * groups + i32(workgroupId.x)] = parts[0]; }`);
  });
  return {
    declarations: `var<workgroup> parts: array<f32, ${WORKGROUP}>; ${SERIES}`,
    body: [...before, `${eachEntry('sizes.x')} {`, ...within, '}', ...after].join('\n'),
    sizes: [length],
    groups,
    lengths: formula.results.map(({ kind }) => (kind === 'out' ? length : groups)),
  };
}

/** Sizes are rows, inner, columns and blocks. Sums are taken in runs, which keeps long ones accurate. */
const product = (transposed: boolean): string => `
  let area = sizes.x * sizes.z;
  ${eachEntry('area * sizes.w')} {
    let row = (i % area) / sizes.z;
    let a = (i / area) * sizes.x * sizes.y + ${transposed ? 'row' : 'row * sizes.y'};
    let b = (i / area) * sizes.y * sizes.z + i % sizes.z;
    var sum = 0.0;
    for (var run = 0; run < sizes.y; run += 64) {
      var part = 0.0;
      for (var k = run; k < min(run + 64, sizes.y); k++) {
        part += at(0, a + ${transposed ? 'k * sizes.x' : 'k'}) * at(1, b + k * sizes.z);
      }
      sum += part;
    }
    result[member * area * sizes.w + i] = sum;
  }`;

const SPARSE = `
  ${eachEntry('sizes.x')} {
    var sum = 0.0;
    for (var k = i32(at(0, i)); k < i32(at(0, i + 1)); k++) { sum += at(4, i32(at(3, k))) * at(5, i32(at(2, k))); }
    result[member * sizes.x + i] = sum;
  }`;

const JOIN = `
  var start = member * sizes.x;
  for (var k = 0; k < inputs; k++) {
    ${eachEntry('lengthOf(k)')} { result[start + i] = at(k, i); }
    start += lengthOf(k);
  }`;

/** A workgroup a block. Its threads share out each column of L, and then take a column of L⁻¹ each. */
const CHOLESKY = `
  let n = sizes.x;
  let a = i32(workgroupId.x) * n * n;
  let l = member * groups * n * n + a;
  let inverse = l + members * groups * n * n;
  for (var j = 0; j < n; j++) {
    var pivot = at(0, a + j * n + j);
    let least = ${WGSL.constant(SMALLEST_PIVOT_32)} * pivot;
    for (var k = 0; k < j; k++) { pivot -= result[l + j * n + k] * result[l + j * n + k]; }
    let root = sqrt(max(pivot, least));
    for (var i = lane; i < n; i += ${WORKGROUP}) {
      var entry = at(0, a + i * n + j);
      if (i > j) {
        for (var k = 0; k < j; k++) { entry -= result[l + i * n + k] * result[l + j * n + k]; }
        entry /= root;
      }
      result[l + i * n + j] = select(entry, root, i == j);
    }
    storageBarrier();
  }
  for (var j = lane; j < n; j += ${WORKGROUP}) {
    for (var i = 0; i < n; i++) {
      var entry = f32(i == j);
      for (var k = j; k < i; k++) { entry -= result[l + i * n + k] * result[inverse + k * n + j]; }
      result[inverse + i * n + j] = entry / result[l + i * n + i];
    }
  }`;

export function shaderFor({ task, outputs }: Step): Shader | undefined {
  const lengths = outputs.map(({ length }) => length);
  const shader = (body: string, sizes = lengths, groups = groupsFor(lengths[0])): Shader => ({
    body,
    sizes,
    groups,
    lengths,
  });
  switch (task.kind) {
    case 'map':
      return map(task.formula, task.length);
    case 'product': {
      const { rows, inner, columns, blocks, transposed } = task;
      if (columns > 1 && inner > MAX_PLAIN_INNER) return undefined;
      return shader(product(transposed), [rows, inner, columns, blocks]);
    }
    case 'sparse':
      return shader(SPARSE);
    case 'join':
      return shader(JOIN);
    case 'cholesky':
      return task.blocks > 65_535 ? undefined : shader(CHOLESKY, [task.size], task.blocks);
  }
}
