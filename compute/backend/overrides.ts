// Faster forms of the stock kernels that training spends its time in.
import * as tf from '@tensorflow/tfjs-core';
import { OPERATIONS, PANEL_BYTES } from '../float32.js';
import type { Heap } from './heap.js';

/** Gets float32 inputs that are not empty. It returns nothing for a case that it leaves to the stock kernel. */
export type Override = (
  heap: Heap,
  inputs: Record<string, tf.TensorInfo>,
  attrs: never,
) => tf.TensorInfo | undefined;

const { sizeFromShape } = tf.util;

/** Tensors never change, so a copy can share its data. The tape copies all that it saves. */
function share({ backend }: Heap, { dataId, shape, dtype }: tf.TensorInfo): tf.TensorInfo {
  backend.incRef(dataId);
  return { dataId, shape, dtype };
}

function map(name: 'exp' | 'log' | 'relu' | 'step'): Override {
  return ({ simd, at, output }, { x }, attrs?: tf.StepAttrs) => {
    const out = output(x.shape);
    simd[name](at(x), at(out), sizeFromShape(x.shape), attrs?.alpha ?? 0);
    return out;
  };
}

/** An axis of a broadcast, with each operand's stride along it. */
interface Run {
  length: number;
  readonly a: number;
  readonly b: number;
}

/** Innermost first. Neighbours that behave alike are joined. */
function runsOf(shape: number[], a: number[], b: number[]): Run[] {
  const runs: Run[] = [];
  for (let back = 1, aStride = 4, bStride = 4; back <= shape.length; back++) {
    const [length, aLength, bLength] = [shape, a, b].map((lengths) => lengths.at(-back) ?? 1);
    if (length === 1) continue;
    const run = { length, a: aLength > 1 ? aStride : 0, b: bLength > 1 ? bStride : 0 };
    const last = runs.at(-1);
    if (last && !last.a === !run.a && !last.b === !run.b) last.length *= length;
    else runs.push(run);
    aStride *= aLength;
    bStride *= bLength;
  }
  return runs;
}

function combine(operation: (typeof OPERATIONS)[number]): Override {
  const code = OPERATIONS.indexOf(operation);
  const once = { length: 1, a: 0, b: 0 };
  return ({ simd, at, output }, { a, b }) => {
    const shape = tf.backend_util.assertAndGetBroadcastShape(a.shape, b.shape);
    const [columns = once, rows = once, planes = once, more] = runsOf(shape, a.shape, b.shape);
    if (more) return undefined;
    const out = output(shape);
    const [left, right, to, plane] = [at(a), at(b), at(out), 4 * rows.length * columns.length];
    for (let k = 0; k < planes.length; k++)
      simd.combine(
        code,
        left + k * planes.a,
        rows.a,
        columns.a > 0,
        right + k * planes.b,
        rows.b,
        columns.b > 0,
        to + k * plane,
        rows.length,
        columns.length,
      );
    return out;
  };
}

function compare(operation: 'equal' | 'greater' | 'atLeast', swapped = false): Override {
  const asNumbers = combine(operation);
  return (heap, { a, b }, attrs) => {
    const numbers = asNumbers(heap, swapped ? { a: b, b: a } : { a, b }, attrs);
    if (!numbers) return undefined;
    const { backend } = heap;
    try {
      const out = backend.makeOutput(numbers.shape, 'bool');
      backend.typedArrayFromHeap(out).set(backend.typedArrayFromHeap(numbers));
      return out;
    } finally {
      backend.disposeData(numbers.dataId);
    }
  };
}

function reduce(kind: 'sum' | 'mean' | 'max'): Override {
  return ({ simd, at, output }, { x }, attrs: Partial<tf.SumAttrs & tf.MaxAttrs>) => {
    const asked = attrs.axis ?? attrs.reductionIndices ?? [...x.shape.keys()];
    const axes = tf.util.parseAxisParam(asked, x.shape);
    if (axes.length === 0 || axes.some((axis, k) => axis !== axes[0] + k)) return undefined;
    const [before, after] = [x.shape.slice(0, axes[0]), x.shape.slice(axes[0] + axes.length)];
    const [outer, inner] = [sizeFromShape(before), sizeFromShape(after)];
    const length = sizeFromShape(x.shape) / outer / inner;
    if (kind === 'max' && inner > 1) return undefined;
    const out = output([...before, ...(attrs.keepDims ? axes.map(() => 1) : []), ...after]);
    if (kind === 'max') simd.rowMaxima(at(x), at(out), outer, length);
    else simd.sum(at(x), at(out), outer, length, inner, kind === 'mean' ? 1 / length : 1);
    return out;
  };
}

const matMul: Override = ({ simd, at, output, withScratch }, { a, b }, attrs: tf.BatchMatMulAttrs) => {
  if (a.shape.length !== 2 || b.shape.length !== 2) return undefined;
  const view = ({ shape: [rows, columns] }: tf.TensorInfo, turned: boolean): number[] =>
    turned ? [columns, rows, 4, 4 * columns] : [rows, columns, 4 * columns, 4];
  const [rows, inner, aRow, aColumn] = view(a, attrs.transposeA);
  const [bRows, columns, bRow, bColumn] = view(b, attrs.transposeB);
  if (inner !== bRows) return undefined;
  return withScratch(PANEL_BYTES, (panel) => {
    const out = output([rows, columns]);
    simd.gemm(at(a), aRow, aColumn, at(b), bRow, bColumn, at(out), rows, inner, columns, panel);
    return out;
  });
};

const softmax: Override = ({ simd, at, output, withScratch }, { logits }, { dim }: tf.SoftmaxAttrs) => {
  if (dim !== logits.shape.length - 1) return undefined;
  const [size, columns] = [sizeFromShape(logits.shape), logits.shape[dim]];
  const rows = size / columns;
  return withScratch(4 * rows, (byRow) => {
    const out = output(logits.shape);
    const eachRow = (operation: 'subtract' | 'divide', from: number): void =>
      simd.combine(
        OPERATIONS.indexOf(operation),
        from,
        4 * columns,
        true,
        byRow,
        4,
        false,
        at(out),
        rows,
        columns,
      );
    simd.rowMaxima(at(logits), byRow, rows, columns);
    eachRow('subtract', at(logits));
    simd.exp(at(out), at(out), size);
    simd.sum(at(out), byRow, rows, columns, 1, 1);
    eachRow('divide', at(out));
    return out;
  });
};

export const OVERRIDES: Readonly<Record<string, Override | undefined>> = {
  Identity: (heap, { x }) => share(heap, x),
  Cast: (heap, { x }, { dtype }: tf.CastAttrs) => (dtype === x.dtype ? share(heap, x) : undefined),
  BatchMatMul: matMul,
  Softmax: softmax,
  Exp: map('exp'),
  Log: map('log'),
  Relu: map('relu'),
  Step: map('step'),
  Multiply: combine('multiply'),
  Add: combine('add'),
  Sub: combine('subtract'),
  RealDiv: combine('divide'),
  Equal: compare('equal'),
  Greater: compare('greater'),
  GreaterEqual: compare('atLeast'),
  Less: compare('greater', true),
  LessEqual: compare('atLeast', true),
  Sum: reduce('sum'),
  Mean: reduce('mean'),
  Max: reduce('max'),
};
