import type { Layout, StackKernels } from '../blocks/stack.js';
import type { Vector } from '../kernels.js';
import { formula } from './formula.js';
import { CHOOSE, MULTIPLY, MULTIPLY_ADD } from './kernels.js';
import type { Operand, Recorder, Terms } from './recorder.js';

const SCALE_ROWS = formula(({ add, mul }, a, factor, weight, plus) => ({
  out: [add(plus, mul(mul(factor, weight), a))],
}));
const ADD_DIAGONAL = formula(({ add, mul, max, less, select }, a, factor, x, least, isDiagonal) => ({
  out: [select(less(0, isDiagonal), max(add(a, mul(factor, x)), least), a)],
}));
const CONDITION = formula(({ sub, mul, max, less, select }, g, down, across, dots, isDiagonal) => {
  const left = mul(down, g);
  const variance = max(mul(down, select(less(left, 0.5), sub(1, left), dots)), 0);
  return { out: [select(less(0, isDiagonal), variance, sub(0, mul(left, across)))] };
});
const SHARE = formula(({ add, div, equal, less, select }, trade, traded, outside, isDiagonal) => {
  const all = add(traded, outside);
  return { out: [select(less(0, isDiagonal), -1, select(equal(all, 0), 0, div(trade, all)))] };
});

type Move =
  | 'down'
  | 'across'
  | 'transposed'
  | 'symmetric'
  | 'onDiagonal'
  | 'onPadding'
  | 'diagonal'
  | 'rowSums'
  | 'isMember';
type Moves = Record<Move, (source: Operand, length?: number) => Operand>;

/** Ways to move numbers between stacks and vectors. Each is a sparse product, whose indices are sent once. */
function movesOf(device: Recorder, { count, size, members }: Layout): Moves {
  const entries = count * size * size;
  /** `term` gives [to, from] for entry k, which is at (i, j) of a block whose rows start at `first`. */
  const move =
    (name: string, term: (k: number, i: number, j: number, first: number) => readonly number[]) =>
    (source: Operand, length = entries): Operand => {
      const terms = (): Terms => {
        const [to, from]: number[][] = [[], []];
        for (let k = 0; k < entries; k++) {
          const row = Math.floor(k / size);
          const [target = -1, origin = -1] = term(k, row % size, k % size, row - (row % size));
          if (target >= 0 && origin >= 0) from[to.push(target) - 1] = origin;
        }
        return { to, from };
      };
      return device.sparse(`${name} ${size}`, [members], terms, [1, source], length);
    };
  const mirrored = (k: number, i: number, j: number): number => k + (j - i) * (size - 1);
  return {
    /** A vector's entry for each row, all along it; and for each column. */
    down: move('down', (k, i, _, first) => [k, members[first + i]]),
    across: move('across', (k, _, j, first) => [k, members[first + j]]),
    transposed: move('transposed', (k, i, j) => [k, mirrored(k, i, j)]),
    symmetric: move('symmetric', (k, i, j) => [k, j > i ? mirrored(k, i, j) : k]),
    /** A scalar, on the members' part of the diagonal; and on the padding's. */
    onDiagonal: move('on diagonal', (k, i, j, first) => (i === j && members[first + i] >= 0 ? [k, 0] : [])),
    onPadding: move('on padding', (k, i, j, first) => (i === j && members[first + i] < 0 ? [k, 0] : [])),
    /** To a vector. */
    diagonal: move('diagonal', (k, i, j, first) => (i === j ? [members[first + i], k] : [])),
    rowSums: move('row sums', (k, i, _, first) => [members[first + i], k]),
    isMember: move('is member', (_, i, j, first) => (i === j ? [members[first + i], 0] : [])),
  };
}

/** A stack's entries as the terms of one sparse matrix. */
function termsOf({ count, size, members }: Layout): Terms {
  const [to, from, entry]: number[][] = [[], [], []];
  for (let row = 0; row < count * size; row++) {
    for (
      let j = 0, first = row - (row % size);
      members[row] >= 0 && j < size && members[first + j] >= 0;
      j++
    ) {
      to.push(members[row]);
      from.push(members[first + j]);
      entry.push(row * size + j);
    }
  }
  return { to, from, entry };
}

/** The kernels on block-diagonal matrices. Each takes all its blocks in the same dispatches. */
export function deviceStackKernels(device: Recorder): StackKernels {
  const on = (layout: Layout): Moves => movesOf(device, layout);
  const times = (a: Operand, b: Operand): Operand => device.value(MULTIPLY, a, b);
  const product = ({ size, count }: Layout, a: Operand, b: Operand, transposed = false): Operand =>
    device.product(a, b, [size, size, size, count], transposed);
  /** A program has its own number 1, so these last as long as it does. */
  const masks = new WeakMap<Operand, Map<Layout, Operand>>();

  function isDiagonal(layout: Layout): Operand {
    const one = device.filled(1, 1);
    const known = masks.get(one) ?? new Map<Layout, Operand>();
    const mask = known.get(layout) ?? on(layout).onDiagonal(one);
    masks.set(one, known.set(layout, mask));
    return mask;
  }

  /** Entries of `out` that are in no block keep their values. */
  function setMembers(layout: Layout, values: Operand, out: Vector): void {
    if (layout.members.reduce((n, member) => n + Number(member >= 0), 0) === out.length)
      device.copy(values, out);
    else device.map(CHOOSE, [on(layout).isMember(device.filled(1, 1), out.length), values, out], [out]);
  }

  return {
    blockProduct(layout, a, b, out, { transposeA, form, add } = {}) {
      let result = product(layout, a, b, transposeA);
      if (add) result = device.value(MULTIPLY_ADD, 1, result, out);
      device.copy(form ? on(layout)[form](result) : result, out);
    },
    blockInvert(layout, a, x, out) {
      const raised = device.value(MULTIPLY_ADD, isDiagonal(layout), on(layout).down(x), a);
      const padded = device.value(CHOOSE, on(layout).onPadding(device.filled(1, 1)), 1, raised);
      const [, inverse] = device.cholesky(padded, layout.size, layout.count);
      device.copy(product(layout, inverse, inverse, true), out);
    },
    blockApply(layout, a, x, out) {
      const terms = (): Terms => termsOf(layout);
      setMembers(
        layout,
        device.sparse(`blocks ${layout.size}`, [layout.members], terms, [a, x], out.length),
        out,
      );
    },
    blockRowDots: (layout, a, b, out) => setMembers(layout, on(layout).rowSums(times(a, b), out.length), out),
    blockDiagonal: (layout, a, out) => setMembers(layout, on(layout).diagonal(a, out.length), out),
    blockScaleRows: (layout, a, factor, weights, plus, out) =>
      device.map(SCALE_ROWS, [a, factor, on(layout).down(weights), plus], [out]),
    blockAddDiagonal: (layout, a, factor, x, least) =>
      device.map(ADD_DIAGONAL, [a, factor, on(layout).down(x), least, isDiagonal(layout)], [a]),
    blockAddOuter: (layout, a, factor, x) =>
      device.map(SCALE_ROWS, [on(layout).across(x), factor, on(layout).down(x), a], [a]),
    blockCondition(layout, prior, precision, noise, out) {
      const { down, across, rowSums } = on(layout);
      const dots = down(rowSums(times(precision, prior), noise.length));
      device.map(CONDITION, [precision, down(noise), across(noise), dots, isDiagonal(layout)], [out]);
    },
    blockAddTrades(layout, a, chances, counts, outside, extras) {
      const { down, transposed, rowSums } = on(layout);
      const [diagonal, sent] = [isDiagonal(layout), times(down(counts), chances)];
      const trades = device.value(CHOOSE, diagonal, 0, device.value(MULTIPLY_ADD, 1, sent, transposed(sent)));
      const shares = device.value(
        SHARE,
        trades,
        down(rowSums(trades, counts.length)),
        down(outside),
        diagonal,
      );
      device.map(MULTIPLY_ADD, [1, product(layout, shares, times(down(extras), shares), true), a], [a]);
    },
  };
}
