import type { Vector } from '../kernels.js';
import { fromDevice, type Ref, toDevice } from './program.js';

/** Entries of a vector that the device holds. */
interface Piece {
  readonly start: number;
  readonly ref: Ref;
  /** The host's bits when both last agreed. Without them, the host is stale. */
  agreed?: Int32Array;
  /** The last run in which the host was checked for changes, or the device wrote. */
  run: number;
}

interface Allocation {
  readonly values: Vector;
  /** Two words an entry, the low one first. */
  readonly bits: Int32Array;
  /** In order, with gaps where the device holds nothing. */
  pieces: Piece[];
}

/**
 * The high word of the NaN that fills a stale vector; the low word names its value. Whatever the host writes
 * there differs from it, even the numbers that were there before.
 */
const STALE = 0x7ffd_7a11;

const endOf = ({ start, ref }: Piece): number => start + ref.length;
const part = ({ id, offset }: Ref, from: number, to: number): Ref => ({
  id,
  offset: offset + from,
  length: to - from,
});

/** Knows which value on the device holds each entry of the host's vectors, however their views overlap. */
export class Mirror {
  private readonly allocations: Allocation[] = [];
  private readonly buffers = new WeakSet<object>();
  private run = 0;

  /** @param strict whether to look for the host's changes at every use, and not once a run */
  constructor(
    private readonly upload: (values: Float32Array) => Ref,
    private readonly strict: boolean,
  ) {}

  /** Takes note of new memory, which lies after all that came before. */
  add<T extends Vector | Int32Array>(array: T): T {
    this.buffers.add(array.buffer);
    if (array instanceof Float64Array && array.length > 0) {
      const bits = new Int32Array(array.buffer, array.byteOffset, 2 * array.length);
      this.allocations.push({ values: array, bits, pieces: [] });
    }
    return array;
  }

  mustOwn({ buffer }: Vector | Int32Array): void {
    if (!this.buffers.has(buffer))
      throw new TypeError('A kernel was given an array from outside its workspace.');
  }

  /** The parts that make up a vector, in order. What the device lacks is uploaded. */
  read(vector: Vector): Ref[] {
    const [home, from, to] = this.locate(vector);
    const refs: Ref[] = [];
    let at = from;
    const append = (ref: Ref): void => {
      const last = refs.at(-1);
      if (last?.id !== ref.id || last.offset + last.length !== ref.offset) refs.push(ref);
      else refs[refs.length - 1] = part(last, 0, last.length + ref.length);
      at += ref.length;
    };
    for (const piece of this.current(home, from, to)) {
      if (piece.start > at) append(this.send(home, at, piece.start));
      append(piece.ref);
    }
    if (at < to) append(this.send(home, at, to));
    return refs;
  }

  write(vector: Vector, refs: readonly Ref[]): void {
    const [home, from, to] = this.locate(vector);
    let at = from;
    const pieces = refs.map((ref) => ({ start: (at += ref.length) - ref.length, ref, run: this.run }));
    replace(home, from, to, pieces);
    if (this.strict) for (const piece of pieces) poison(home, piece);
  }

  /** What must be read back for these vectors, and the function that takes it. */
  want(vectors: readonly Vector[]): [Ref[], (values: Float32Array) => void] {
    const places = vectors.filter(({ length }) => length > 0).map((vector) => this.locate(vector));
    // All cuts come first, since wanted views may overlap.
    for (const place of places) this.current(...place);
    const stale = new Map<Piece, Allocation>();
    for (const place of places)
      for (const piece of cut(...place)) if (!piece.agreed) stale.set(piece, place[0]);
    const receive = (values: Float32Array): void => {
      let at = 0;
      for (const [piece, home] of stale) {
        for (let i = piece.start; i < endOf(piece); i++) home.values[i] = fromDevice(values[at++]);
        piece.agreed = home.bits.slice(2 * piece.start, 2 * endOf(piece));
      }
    };
    return [[...stale.keys()].map(({ ref }) => ref), receive];
  }

  /** Ends a run: marks what it wrote as stale, and returns the values that some vector still needs. */
  seal(): Set<number> {
    const live = new Set<number>();
    for (const home of this.allocations) {
      if (this.strict)
        for (const piece of home.pieces) if (piece.run === this.run) this.unchanged(home, piece);
      for (const piece of home.pieces) {
        live.add(piece.ref.id);
        if (piece.run === this.run && !piece.agreed) poison(home, piece);
      }
    }
    this.run++;
    return live;
  }

  private locate(vector: Vector): [Allocation, number, number] {
    this.mustOwn(vector);
    let [low, high] = [0, this.allocations.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.allocations[middle].values.byteOffset <= vector.byteOffset) low = middle;
      else high = middle - 1;
    }
    const home = this.allocations[low];
    const from = (vector.byteOffset - home.values.byteOffset) / 8;
    if (from < 0 || from + vector.length > home.values.length)
      throw new RangeError('A view reaches outside the vector that it was taken from.');
    return [home, from, from + vector.length];
  }

  /** The pieces in a range, less whatever the host has changed. */
  private current(home: Allocation, from: number, to: number): Piece[] {
    const pieces = cut(home, from, to);
    if (!this.strict && pieces.every(({ run }) => run === this.run)) return pieces;
    const kept = pieces.flatMap((piece) => this.unchanged(home, piece));
    replace(home, from, to, kept);
    return kept;
  }

  /** The parts of a piece that the host has left alone. */
  private unchanged({ bits }: Allocation, piece: Piece): Piece[] {
    const { start, ref, agreed, run } = piece;
    if (run === this.run && !this.strict) return [piece];
    piece.run = this.run;
    const words = bits.subarray(2 * start, 2 * endOf(piece));
    const isStale = (i: number): boolean => words[2 * i + 1] === STALE && words[2 * i] === (ref.id | 0);
    let same = 0;
    if (agreed) while (same < words.length && words[same] === agreed[same]) same++;
    else while (same < words.length && isStale(same / 2)) same += 2;
    if (same === words.length) return [piece];
    if (run === this.run)
      throw new Error('The host changed a vector inside `run`, after a kernel had used it.');
    const kept: Piece[] = [];
    for (let i = 0; !agreed && i < ref.length; i++) {
      const first = i;
      while (i < ref.length && isStale(i)) i++;
      if (i > first) kept.push({ start: start + first, ref: part(ref, first, i), run: this.run });
    }
    return kept;
  }

  private send(home: Allocation, from: number, to: number): Ref {
    const values = new Float32Array(to - from);
    for (let i = from; i < to; i++) {
      if (home.bits[2 * i + 1] === STALE)
        throw new Error('The host used a vector that the device wrote, without its being `wanted` first.');
      values[i - from] = toDevice(home.values[i]);
    }
    const ref = this.upload(values);
    replace(home, from, to, [{ start: from, ref, agreed: home.bits.slice(2 * from, 2 * to), run: this.run }]);
    return ref;
  }
}

/** Splits any piece that lies across either end of a range, and returns those within it. */
function cut(home: Allocation, from: number, to: number): Piece[] {
  for (const at of [from, to]) {
    const k = home.pieces.findIndex((piece) => piece.start < at && at < endOf(piece));
    if (k < 0) continue;
    const { start, ref, agreed, run } = home.pieces[k];
    const half = (first: number, end: number): Piece => ({
      start: start + first,
      ref: part(ref, first, end),
      agreed: agreed?.subarray(2 * first, 2 * end),
      run,
    });
    home.pieces.splice(k, 1, half(0, at - start), half(at - start, ref.length));
  }
  return home.pieces.filter(({ start }) => from <= start && start < to);
}

function replace(home: Allocation, from: number, to: number, pieces: readonly Piece[]): void {
  cut(home, from, to);
  const old = home.pieces;
  home.pieces = [
    ...old.filter(({ start }) => start < from),
    ...pieces,
    ...old.filter(({ start }) => start >= to),
  ];
}

function poison({ bits }: Allocation, piece: Piece): void {
  for (let at = 2 * piece.start, end = 2 * endOf(piece); at < end; at += 2) {
    bits[at] = piece.ref.id;
    bits[at + 1] = STALE;
  }
}
