import * as tf from '@tensorflow/tfjs-core';
import type { Ref } from './program.js';

/** Where some numbers start, in a flat tensor. */
export interface Place {
  readonly tensor: tf.Tensor;
  readonly offset: number;
}

/** The values on the device. Those that were made together share a tensor, which goes with the last of them. */
export class Store {
  private readonly values = new Map<number, Place & { readonly length: number }>();
  private readonly users = new Map<tf.Tensor, number>();

  place({ id, offset, length }: Ref): Place {
    const value = this.values.get(id);
    if (!value || offset + length > value.length)
      throw new RangeError(`The device does not hold value ${id}.`);
    return { tensor: value.tensor, offset: value.offset + offset };
  }

  /** Keeps values that lie end to end, from a place on. */
  put(refs: readonly Ref[], { tensor, offset }: Place): void {
    this.users.set(tf.keep(tensor), (this.users.get(tensor) ?? 0) + refs.length);
    for (const { id, length } of refs) {
      this.free(id);
      this.values.set(id, { tensor, offset, length });
      offset += length;
    }
  }

  free(id: number): void {
    const tensor = this.values.get(id)?.tensor;
    if (!tensor) return;
    this.values.delete(id);
    const left = (this.users.get(tensor) ?? 0) - 1;
    if (left > 0) this.users.set(tensor, left);
    else if (this.users.delete(tensor)) tensor.dispose();
  }

  clear(): void {
    for (const id of this.values.keys()) this.free(id);
  }

  /**
   * A tensor with a row for each ref, which have one length. It costs nothing if they already lie so, and whole
   * values move into it, so that it costs nothing the next time. Call it within `tf.tidy`.
   */
  rows(refs: readonly Ref[]): tf.Tensor {
    const { length } = refs[0];
    const places = refs.map((ref) => this.place(ref));
    const sources = new Map<tf.Tensor, number[]>(places.map(({ tensor }) => [tensor, []]));
    places.forEach(({ tensor }, k) => sources.get(tensor)?.push(k));
    const parts = [...sources].map(([tensor, ks]) =>
      take(
        tensor,
        ks.map((k) => places[k].offset),
        length,
      ),
    );
    const order: number[] = [];
    [...sources.values()].flat().forEach((k, at) => (order[k] = at * length));
    const flat = take(parts.length === 1 ? parts[0] : tf.concat(parts), order, length);
    const areWhole = refs.every(({ id }) => this.values.get(id)?.length === length);
    if (!sources.has(flat) && areWhole && new Set(refs.map(({ id }) => id)).size === refs.length)
      this.put(refs, { tensor: flat, offset: 0 });
    return tf.reshape(flat, [refs.length, length]);
  }
}

/** Runs of one length from a flat tensor, end to end. */
function take(tensor: tf.Tensor, offsets: readonly number[], length: number): tf.Tensor {
  const size = offsets.length * length;
  if (offsets.every((offset, k) => offset === offsets[0] + k * length))
    return size === tensor.size ? tensor : tf.slice(tensor, offsets[0], size);
  const width = [tensor.size, ...offsets].every((offset) => offset % length === 0) ? length : 1;
  const each = length / width;
  const indices = Int32Array.from(
    { length: size / width },
    (_, i) => offsets[Math.floor(i / each)] / width + (i % each),
  );
  return tf.reshape(tf.gather(tf.reshape(tensor, [-1, width]), tf.tensor1d(indices, 'int32')), [size]);
}
