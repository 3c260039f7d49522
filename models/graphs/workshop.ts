import { checkRoom } from '../../compute/float32.js';
import { tf } from '../../compute/tensors.js';
import { createRandom } from '../random.js';
import type { Model, Parameter, Workshop } from './method.js';

export interface OpenWorkshop extends Workshop {
  read(): Promise<Model['weights']>;
  dispose(): void;
}

export function openWorkshop(seed: number, from?: Model['weights']): OpenWorkshop {
  const made = new Map<string, Parameter>();
  const start = createRandom(seed, 0);
  return {
    random: createRandom(seed, 1),
    warm: from !== undefined,
    weight(name, rows, columns, fill = 'glorot') {
      const known = made.get(name);
      if (known) return known;
      const last = from?.[name];
      const [lastRows, lastColumns] = last?.shape ?? [0, 0];
      let values = last?.values;
      if (!values || lastRows !== rows || lastColumns !== columns) {
        checkRoom(4 * rows * columns);
        const bound = Math.sqrt(6 / (rows + columns));
        values = new Float32Array(rows * columns);
        for (let i = 0, k = 0; i < rows; i++) {
          for (let j = 0; j < columns; j++, k++) {
            if (last && i < lastRows && j < lastColumns) values[k] = last.values[i * lastColumns + j];
            else values[k] = fill === 'glorot' ? start.uniform(-bound, bound) : fill;
          }
        }
      }
      const initial = tf.tensor2d(values, [rows, columns]);
      const weight = tf.variable(initial);
      initial.dispose();
      made.set(name, weight);
      return weight;
    },
    async read() {
      const entries = [...made].map(async ([name, weight]) => {
        return [name, { shape: weight.shape, values: await weight.data<'float32'>() }] as const;
      });
      return Object.fromEntries(await Promise.all(entries));
    },
    dispose: () => made.forEach((weight) => weight.dispose()),
  };
}
