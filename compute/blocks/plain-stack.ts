import type { Dense } from '../kernels.js';
import { sumOver } from '../loops.js';
import type { BlockKernels } from './kernels.js';
import type { Layout, Stack, StackKernels } from './stack.js';

/** One block: its entries in any stack, and its part of any vector, which is 0 for padding. */
interface View {
  at(stack: Stack, i: number, j: number): number;
  of(vector: Float64Array, i: number): number;
  readonly start: number;
  readonly members: Int32Array;
}

function views({ count, size, members }: Layout): View[] {
  return Array.from({ length: count }, (_, b) => ({
    at: (stack, i, j) => stack[(b * size + i) * size + j],
    of: (vector, i) => vector[members[b * size + i]] ?? 0,
    start: b * size * size,
    members: members.subarray(b * size, (b + 1) * size),
  }));
}

function setEntries(layout: Layout, out: Stack, entry: (view: View, i: number, j: number) => number): void {
  const { size } = layout;
  for (const view of views(layout)) {
    const block = Array.from({ length: size * size }, (_, k) => entry(view, Math.floor(k / size), k % size));
    out.set(block, view.start);
  }
}

function setMembers(layout: Layout, out: Float64Array, entry: (view: View, i: number) => number): void {
  for (const view of views(layout)) {
    const values = Array.from(view.members, (_, i) => entry(view, i));
    view.members.forEach((member, i) => member >= 0 && (out[member] = values[i]));
  }
}

export function plainStackKernels(cholesky: BlockKernels['cholesky']): StackKernels {
  return {
    blockProduct: (layout, a, b, out, { transposeA, form, add } = {}) =>
      setEntries(layout, out, ({ at }, row, column) => {
        const swap = form === 'transposed' || (form === 'symmetric' && column > row);
        const [i, j] = swap ? [column, row] : [row, column];
        const sum = sumOver(layout.used, (k) => (transposeA ? at(a, k, i) : at(a, i, k)) * at(b, k, j));
        return sum + (add ? at(out, i, j) : 0);
      }),
    blockInvert(layout, a, x, out) {
      const { size } = layout;
      const square = (values: Float64Array): Dense => ({ rows: size, columns: size, values });
      const roots = new Float64Array(out.length);
      setEntries(layout, out, ({ at, of, members }, i, j) =>
        i !== j ? at(a, i, j) : members[i] < 0 ? 1 : at(a, i, i) + of(x, i),
      );
      for (const { start } of views(layout)) {
        const end = start + size * size;
        cholesky(square(out.subarray(start, end)), square(roots.subarray(start, end)));
      }
      setEntries(layout, out, ({ at }, i, j) => sumOver(size, (k) => at(roots, k, i) * at(roots, k, j)));
    },
    blockApply: (layout, a, x, out) =>
      setMembers(layout, out, ({ at, of }, i) => sumOver(layout.size, (j) => at(a, i, j) * of(x, j))),
    blockRowDots: (layout, a, b, out) =>
      setMembers(layout, out, ({ at }, i) => sumOver(layout.size, (j) => at(a, i, j) * at(b, i, j))),
    blockScaleRows: (layout, a, factor, weights, plus, out) =>
      setEntries(layout, out, ({ at, of }, i, j) => at(plus, i, j) + factor * of(weights, i) * at(a, i, j)),
    blockDiagonal: (layout, a, out) => setMembers(layout, out, ({ at }, i) => at(a, i, i)),
    blockAddDiagonal: (layout, a, factor, x, least) =>
      setEntries(layout, a, ({ at, of, members }, i, j) =>
        i === j && members[i] >= 0 ? Math.max(at(a, i, i) + factor * of(x, i), least) : at(a, i, j),
      ),
    blockAddOuter: (layout, a, factor, x) =>
      setEntries(layout, a, ({ at, of }, i, j) => at(a, i, j) + factor * of(x, i) * of(x, j)),
    blockCondition: (layout, prior, precision, noise, out) =>
      setEntries(layout, out, ({ at, of }, i, j) => {
        if (i !== j) return -of(noise, i) * of(noise, j) * at(precision, i, j);
        const left = of(noise, i) * at(precision, i, i);
        const gain =
          left < 0.5 ? 1 - left : sumOver(layout.size, (k) => at(precision, i, k) * at(prior, i, k));
        return Math.max(of(noise, i) * gain, 0);
      }),
    blockAddTrades: (layout, a, chances, counts, outside, extras) =>
      setEntries(layout, a, ({ at, of }, row, column) => {
        const added = sumOver(layout.size, (i) => {
          if (of(extras, i) === 0) return 0;
          const trade = (j: number): number =>
            j === i ? 0 : of(counts, i) * at(chances, i, j) + of(counts, j) * at(chances, j, i);
          const all = of(outside, i) + sumOver(layout.size, trade);
          const share = (j: number): number => (j === i ? -1 : trade(j) / all);
          return of(extras, i) * share(row) * share(column);
        });
        return at(a, row, column) + added;
      }),
  };
}
