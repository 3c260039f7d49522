import { InputError } from '../../records/errors.js';
import type { InferenceMethod } from './method.js';

export function createAuto(methods: readonly InferenceMethod[]): InferenceMethod {
  return {
    name: 'auto',
    summary: 'Exact when that fits the time and memory allowed, and otherwise the best method that does.',
    solve(graph, findings, settings) {
      const fitting = ['exact', 'bp']
        .flatMap((name) => methods.filter((method) => method.name === name))
        .find((method) => method.refusal?.(graph, findings, settings) === undefined);
      if (!fitting) throw new InputError('no method fits this model within the limits');
      return fitting.solve(graph, findings, settings);
    },
  };
}
