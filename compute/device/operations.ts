// Each task in stock TensorFlow.js operations, which every backend has. Tensors have a row for each step of a batch.
import * as tf from '@tensorflow/tfjs-core';
import { evaluate, type Formula, type Medium } from './formula.js';
import { MISSING, SMALLEST_PIVOT_32, type Task, toDevice } from './program.js';

const TENSORS: Omit<Medium<tf.Tensor>, 'input'> = {
  constant: (value) => tf.scalar(toDevice(value)),
  abs: tf.abs,
  sqrt: tf.sqrt,
  log: tf.log,
  exp: tf.exp,
  log1p: tf.log1p,
  expm1: tf.expm1,
  add: tf.add,
  sub: tf.sub,
  mul: tf.mul,
  div: tf.div,
  min: tf.minimum,
  max: tf.maximum,
  less: tf.less,
  equal: tf.equal,
  missing: (a) => tf.equal(a, MISSING),
  and: tf.logicalAnd,
  or: tf.logicalOr,
  not: tf.logicalNot,
  select: tf.where,
};

export function byOperations(task: Task, inputs: readonly tf.Tensor[], count: number): tf.Tensor[] {
  switch (task.kind) {
    case 'map':
      return map(task.formula, inputs, [count, task.length]);
    case 'product': {
      const { rows, inner, columns, transposed } = task;
      const blocks = count * task.blocks;
      const a = tf.reshape(inputs[0], transposed ? [blocks, inner, rows] : [blocks, rows, inner]);
      // xᵀ·A has the same entries as Aᵀ·x, and reads A in order.
      if (transposed && columns === 1) return [tf.matMul(tf.reshape(inputs[1], [blocks, 1, inner]), a)];
      return [tf.matMul(a, tf.reshape(inputs[1], [blocks, inner, columns]), transposed)];
    }
    case 'sparse':
      return [sparse(inputs, count)];
    case 'cholesky':
      return cholesky(tf.reshape(inputs[0], [-1, task.size, task.size]));
    case 'join':
      return [tf.concat([...inputs], 1)];
  }
}

function map(formula: Formula, inputs: readonly tf.Tensor[], shape: number[]): tf.Tensor[] {
  return evaluate(formula, { ...TENSORS, input: (k) => inputs[k] }).map((value, k) => {
    const full = value.size === shape[0] * shape[1] ? tf.reshape(value, shape) : tf.broadcastTo(value, shape);
    const { kind } = formula.results[k];
    return kind === 'out' ? full : tf[kind](full, 1);
  });
}

function sparse([starts, to, from, entry, values, x]: readonly tf.Tensor[], count: number): tf.Tensor {
  const rows = starts.size / count - 1;
  const flatten = (indices: tf.Tensor, stride: number): tf.Tensor => {
    const whole = tf.cast(indices, 'int32');
    if (count === 1) return tf.reshape(whole, [-1]);
    const firsts = Int32Array.from({ length: count }, (_, k) => k * stride);
    return tf.reshape(tf.add(whole, tf.tensor(firsts, [count, 1], 'int32')), [-1]);
  };
  const pick = (source: tf.Tensor, indices: tf.Tensor): tf.Tensor =>
    tf.gather(tf.reshape(source, [-1]), flatten(indices, source.size / count));
  const terms = tf.mul(pick(values, entry), pick(x, from));
  return tf.scatterND(tf.reshape(flatten(to, rows), [-1, 1]), terms, [count * rows]);
}

/** Elimination turns [A | I] into [Lᵀ | L⁻¹], a row at a time. */
function cholesky(a: tf.Tensor): tf.Tensor[] {
  const [count, size] = a.shape;
  const places = tf.range(0, size);
  const isLower = tf.greaterEqual(tf.reshape(places, [size, 1]), places);
  const symmetric = tf.where(isLower, a, tf.transpose(a, [0, 2, 1]));
  const floors = tf.mul(a, SMALLEST_PIVOT_32);
  let rest: tf.Tensor = tf.concat([symmetric, tf.broadcastTo(tf.eye(size), [count, size, size])], 2);
  const rows: tf.Tensor[] = [];
  for (let j = 0; j < size; j++) {
    const before = rest;
    [rows[j], rest] = tf.tidy(() => {
      const top = tf.slice(before, [0, 0, 0], [count, 1, 2 * size]);
      const pivot = tf.maximum(
        tf.slice(top, [0, 0, j], [count, 1, 1]),
        tf.slice(floors, [0, j, j], [count, 1, 1]),
      );
      const isPivot = tf.tensor1d(
        Array.from({ length: 2 * size }, (_, i) => i === j),
        'bool',
      );
      const row = tf.div(tf.where(isPivot, pivot, top), tf.sqrt(pivot));
      const left = size - j - 1;
      if (left === 0) return [row, row];
      const column = tf.reshape(tf.slice(row, [0, 0, j + 1], [count, 1, left]), [count, left, 1]);
      return [row, tf.sub(tf.slice(before, [0, 1, 0], [count, left, 2 * size]), tf.mul(column, row))];
    });
    before.dispose();
  }
  const [upper, inverse] = tf.split(tf.concat(rows, 1), 2, 2);
  return [tf.where(isLower, tf.transpose(upper, [0, 2, 1]), a), inverse];
}
