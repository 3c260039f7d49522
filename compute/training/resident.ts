// Copies of sparse matrices on a device. They are found by the matrix's identity, and so are uploaded once.
import * as tf from '@tensorflow/tfjs-core';
import type { Sparse } from '../sparse.js';

interface Resident {
  readonly forms: Map<string, tf.NamedTensorMap>;
  used: boolean;
}

export interface Residence {
  /** Frees the matrices that no product has used since the last sweep, such as those of one batch. */
  sweep(): void;
  close(): void;
}

let held: Map<Sparse, Resident> | undefined;

/** Keeps what is uploaded from now until `close`. There is one at a time, as a device takes one training at a time. */
export function keepMatrices(): Residence {
  const own = (held = new Map<Sparse, Resident>());
  const sweep = (all: boolean): void => {
    for (const [matrix, found] of own) {
      if (all || !found.used) {
        tf.dispose([...found.forms.values()]);
        own.delete(matrix);
      }
      found.used = false;
    }
  };
  return {
    sweep: () => sweep(false),
    close() {
      sweep(true);
      if (held === own) held = undefined;
    },
  };
}

/** One form of a matrix, as tensors. Outside `keepMatrices`, they belong to the caller's `tidy`. */
export function resident(matrix: Sparse, form: string, upload: () => tf.NamedTensorMap): tf.NamedTensorMap {
  if (!held) return upload();
  const found = held.get(matrix) ?? { forms: new Map<string, tf.NamedTensorMap>(), used: true };
  held.set(matrix, found);
  found.used = true;
  const tensors = found.forms.get(form) ?? upload();
  found.forms.set(form, tensors);
  Object.values(tensors).forEach((tensor) => tf.keep(tensor));
  return tensors;
}
