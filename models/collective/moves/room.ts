import type { PortableWorkspace } from '../../../compute/device/workspace.js';
import type { Vector } from '../../../compute/kernels.js';

const GROWTH = 1.5;

/** Named arrays that are used again from solve to solve, as a workspace frees nothing. They keep their old values. */
export class Room {
  private readonly vectors = new Map<string, Vector>();
  private readonly lists = new Map<string, Int32Array>();
  private longest = 0;

  constructor(readonly workspace: PortableWorkspace) {}

  /** A length of at least this, which seldom changes. */
  capacity(length: number): number {
    if (length > this.longest) this.longest = Math.max(length, Math.ceil(GROWTH * this.longest));
    return this.longest;
  }

  vector(name: string, length: number): Vector {
    return held(this.vectors, name, length, (size) => this.workspace.vector(size));
  }

  indices(name: string, length: number): Int32Array {
    return held(this.lists, name, length, (size) => this.workspace.indices(new Int32Array(size)));
  }

  copyOf(name: string, values: Float64Array): Vector {
    const vector = this.vector(name, values.length);
    vector.set(values);
    return vector;
  }
}

function held<T extends Vector | Int32Array>(
  arrays: Map<string, T>,
  name: string,
  length: number,
  make: (size: number) => T,
): T {
  let array = arrays.get(name);
  if (!array || array.length < length)
    arrays.set(name, (array = make(Math.max(length, Math.ceil(GROWTH * (array?.length ?? 0))))));
  return array.length === length ? array : (array.subarray(0, length) as T);
}
