import type { DeviceLink } from '../../compute/device/link.js';
import { InputError } from '../../records/errors.js';
import type { Problem } from './graph.js';
import type { Model, Options } from './method.js';
import type { TrainAnswer, TrainRequest } from './train-service.js';
import { DivergedError, train, type Trainer } from './trainer.js';

/** The multiply-adds of an epoch, forwards and back, as if the method were a GCN of its width. */
function epochSize({ graph, labels }: Problem, { width = 1 }: Options): number {
  const entries = graph.features.values.length + graph.edges.values.length;
  return 2 * Number(width) * (entries + graph.size * labels.classes);
}

/**
 * Trains on the device that `find` gives for work of some size, or on the CPU if it gives none. At the device's first
 * failure `onLost` is told, and that training and all later ones are done on the CPU.
 */
export function deviceTrainer(
  find: (size: number) => DeviceLink | undefined,
  onLost: (warning: string) => void,
): Trainer {
  const origins = new WeakMap<Model, string>();
  let lost = false;

  function ask(size: number, request: TrainRequest): TrainAnswer | undefined {
    try {
      const link = find(size);
      const answer = link?.call('train', request) as TrainAnswer | undefined;
      if (link && answer && 'model' in answer) origins.set(answer.model, link.info.name);
      return answer;
    } catch (error) {
      lost = true;
      onLost(`${(error as Error).message}; training goes on, and stays, on the CPU`);
      return undefined;
    }
  }

  return {
    deviceOf: (model) => origins.get(model) ?? 'cpu',
    async train(method, problem, training = {}) {
      if (lost || method.cpuOnly) return train(method, problem, training);
      const [{ graph, labels }, { onLoss, ...rest }] = [problem, training];
      const size = epochSize(problem, {
        ...method.defaults,
        ...rest.from?.options,
        ...rest.options,
      } as Options);
      const answer = ask(size, { ...rest, method: method.name, problem: { graph, labels }, curve: !!onLoss });
      if (!answer) return train(method, problem, training);
      if ('refusal' in answer) throw new InputError(answer.refusal);
      if ('diverged' in answer) throw new DivergedError(method.name);
      for (const loss of answer.losses ?? []) onLoss?.(loss);
      return answer.model;
    },
  };
}
